"""`orbitrim check`."""

import argparse
from dataclasses import replace

from app.api.orders import CheckOrder
from app.commands.plan import output_of, recipe_of, run_one
from app.commands.request_files import read_burns
from app.errors import InvalidRequest
from app.settings import from_environment


def run(arguments: argparse.Namespace) -> int:
    settings, burns = from_environment(), None
    if not (arguments.request or arguments.satellite or arguments.cdm):
        cause = (
            "there is nothing to check against; give a JSON file, --satellite FILE or --cdm FILE"
        )
        raise InvalidRequest(cause, "request")
    if arguments.burns is not None:
        burns = read_burns(arguments.burns, "--burns", settings)
    recipe = recipe_of(arguments, output_of(arguments, is_fleet=False), settings)
    return run_one(
        arguments.request, replace(recipe, kind=CheckOrder, burns=burns), arguments.output
    )
