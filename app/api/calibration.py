"""One request for a calibration, from its JSON to its reply, for the command line and HTTP."""

import functools

import numpy as np

from app.api.decoding import Document
from app.api.examples import example
from app.api.rendering.calibration import reply_of
from app.api.rendering.provenance import orbit_input, provenance_of
from app.api.schemas.calibration import CalibrationRequest, CalibrationResponse
from app.api.schemas.validation import validated
from app.api.translation.calibration import case_of
from app.api.translation.times import is_relative
from app.api.translation.window import open_window, window_in, with_clock
from app.astro.zonal import OBLATE
from app.budget import Budget, OutOfTime
from app.errors import BudgetExhausted, InvalidRequest
from app.settings import Settings

_RESERVE_S, _RESERVE_SHARE = 0.5, 0.2  # A fit looks at its budget less often than a plan does.


class CalibrationOrder:
    """Making one reads only the window, and sets the budget. The rest happens within it."""

    route = "/v1/calibrations"

    def __init__(self, document: Document, budget: Budget, settings: Settings) -> None:
        self._document, self._settings, self.budget = document, settings, budget
        window = with_clock(window_in(document), budget.started_unix_s)
        for name in ("deadline", "now"):
            if is_relative(getattr(window, name)):
                cause = "a calibration has no epoch to count from; give a date"
                raise InvalidRequest(cause, f"window.{name}")
        open_window(window, budget, settings)
        budget.reserve_s = min(_RESERVE_S, _RESERVE_SHARE * budget.seconds)
        self.latest: CalibrationResponse | None = None

    def reply(self) -> CalibrationResponse:
        request = validated(CalibrationRequest, self._document)
        try:
            case = case_of(request, self._settings, self.budget.check)
            inputs = (orbit_input(n, getattr(request, n), each) for n, each in case.orbits.items())
            provenance = provenance_of(request, inputs)
            self.latest = reply_of(case, case.calibrated(), provenance)
        except OutOfTime:
            raise _out_of_time() from None
        return self.latest

    def fulfil(self) -> str:
        return self.reply().model_dump_json(indent=2) + "\n"

    def best_so_far(self) -> str:
        raise _out_of_time()


def _out_of_time() -> BudgetExhausted:
    cause = "the burns were not fitted in time; allow more in window.budget_s, or give fewer burns"
    return BudgetExhausted(f"{cause} or a shorter orbit", "window")


@functools.cache
def warm_up() -> None:
    """Rehearse a calibration, so that no budget is spent on compiling or on loading tables."""
    settings = Settings.model_construct(default_budget_s=3600.0, max_budget_s=3600.0)
    CalibrationOrder(example("after_the_burn/calibration"), Budget(), settings).reply()
    OBLATE.hop(np.zeros(1), np.array([[7e3, 0, 0, 0, 5.3, 5.3]]), np.ones(1))  # For ephemerides.


def calibrated(document: Document, settings: Settings) -> CalibrationResponse:
    """Return the reply to an order whose clock starts once all that it needs has been loaded."""
    validated(CalibrationRequest, document)
    warm_up()
    return CalibrationOrder(document, Budget(), settings).reply()
