"""`orbitrim check`."""

import argparse
from dataclasses import replace

from app.api.burn_files import burns_in_file
from app.api.orders import CheckOrder
from app.commands.plan import output_of, recipe_of, run_one
from app.commands.request_files import read_text
from app.errors import InvalidRequest, blame
from app.settings import from_environment


def run(arguments: argparse.Namespace) -> int:
    settings, burns = from_environment(), None
    if not (arguments.request or arguments.satellite or arguments.cdm):
        cause = (
            "there is nothing to check against; give a JSON file, --satellite FILE or --cdm FILE"
        )
        raise InvalidRequest(cause, "request")
    if arguments.burns is not None:
        with blame("--burns"):
            burns = burns_in_file(read_text(arguments.burns, "--burns", settings), settings)
    recipe = recipe_of(arguments, output_of(arguments, False), settings)
    return run_one(
        arguments.request, replace(recipe, kind=CheckOrder, burns=burns), arguments.output
    )
