"""Modules that were released under other names. Their old names still import them."""

import importlib
import importlib.abc
import importlib.machinery
import sys
from types import ModuleType

MOVED = {
    "app.api.candidates": "app.api.translation.candidates",
    "app.api.formats": "app.api.rendering.formats",
    "app.api.limits_schema": "app.api.schemas.limits",
    "app.api.orbit_schema": "app.api.schemas.orbits",
    "app.api.provenance": "app.api.rendering.provenance",
    "app.api.request_schema": "app.api.schemas.request",
    "app.api.response_schema": "app.api.schemas.response",
    "app.api.sources": "app.api.translation.sources",
    "app.api.tasks": "app.api.translation.tasks",
    "app.api.validation": "app.api.schemas.validation",
    "app.api.window": "app.api.translation.window",
    "app.planning.advice": "app.planning.reports.advice",
    "app.planning.alternatives": "app.released",
    "app.planning.alternatives.restarts": "app.planning.search.multistart",
    "app.planning.alternatives.search": "app.released",
    "app.planning.approaches": "app.planning.setup.approaches",
    "app.planning.contact": "app.planning.setup.contact",
    "app.planning.dispersion": "app.planning.reports.dispersion",
    "app.planning.finite_burns": "app.planning.commanding",
    "app.planning.goals": "app.released",
    "app.planning.linear": "app.released",
    "app.planning.model_choice": "app.planning.setup.model_choice",
    "app.planning.outset": "app.released",
    "app.planning.prices": "app.released",
    "app.planning.reference": "app.planning.setup.reference",
    "app.planning.requirements.goals": "app.released",
    "app.planning.series": "app.planning.reports.series",
    "app.planning.targets": "app.planning.setup.targets",
}


class Forwarder(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Gives the very module that the new name does, so that both names share its state."""

    def find_spec(
        self, fullname: str, path: object, target: object = None
    ) -> importlib.machinery.ModuleSpec | None:
        return importlib.machinery.ModuleSpec(fullname, self) if fullname in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])
