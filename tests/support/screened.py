"""Checks through the public interface, and the paths that they deliver."""

import json

from app.api import warm
from app.api.orders import CheckOrder
from app.api.rendering.output import Output
from app.settings import Settings
from tests.support.orbits import START, when
from tests.support.planning import Unhurried
from tests.support.screening import Delivered

J2 = {"dynamics": {"model": "j2"}}


def _text(request, output):
    request = warm.order_for({"burns": []} | request, output, Settings(), CheckOrder).request()
    return CheckOrder(request, output, Unhurried(), Settings()).fulfil()


def check_for(request, *extras):
    return json.loads(_text(request, Output("json", frozenset(extras))))


def path_of(request, span_s=None, start=START):
    """The OEM of a request's burns. With `span_s`, nothing is asked but to fly them that long."""
    if span_s is not None:
        request = {key: value for key, value in request.items() if key != "screening"} | {
            "epochs": {"stop": when(span_s, start)},
            "target": {"match": "state"},
            "ephemeris": {"step_s": 20, "stop": when(span_s, start)},
        }
    return Delivered(_text(request, Output("oem")), start)
