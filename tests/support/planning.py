"""Planning through the public interface, without a server."""

import json

from app.api import warm
from app.api.decoding import read_document
from app.api.rendering.output import Output
from app.settings import Settings


def text_for(request, format="json", *extras, **settings):
    data = request if isinstance(request, bytes) else json.dumps(request).encode()
    output, settings = Output(format, frozenset(extras)), Settings(**settings)
    return warm.order_for(read_document(data, settings), output, settings).fulfil()


def plan_for(request, *extras, **settings):
    return json.loads(text_for(request, "json", *extras, **settings))


def warnings_of(plan):
    return {warning["code"]: warning["message"] for warning in plan["warnings"]}
