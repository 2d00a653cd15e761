"""Planning through the public interface, without a server."""

import json

from app.api import warm
from app.api.decoding import read_document
from app.api.orders import PlanOrder
from app.api.rendering.output import Output
from app.budget import Budget
from app.settings import Settings


class Unhurried(Budget):
    """A budget of a second or more never runs out, so no result depends on the machine's speed."""

    def left_to_reply_s(self):
        return super().left_to_reply_s() if self.seconds < 1 else 900.0


def text_for(request, format="json", *extras, **settings):
    data = request if isinstance(request, bytes) else json.dumps(request).encode()
    output, settings = Output(format, frozenset(extras)), Settings(**settings)
    request = warm.order_for(read_document(data, settings), output, settings).request()
    return PlanOrder(request, output, Unhurried(), settings).fulfil()


def plan_for(request, *extras, **settings):
    return json.loads(text_for(request, "json", *extras, **settings))


def warnings_of(plan):
    return {warning["code"]: warning["message"] for warning in plan["warnings"]}
