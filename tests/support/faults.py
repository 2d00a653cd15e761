"""The requests in ../shared/cases/faults, each of which once went wrong."""

import json

from tests.support.shared import shared


def fault_named(name):
    return json.loads(shared(f"cases/faults/{name}.json").read_text())["request"]
