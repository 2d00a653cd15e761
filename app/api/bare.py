"""POST /v1/solve: the bare problem, for users with their own matrices."""

import itertools
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, WithJsonSchema

import solver
from app.api.decoding import Document
from app.api.schemas.response import Reply
from app.api.schemas.validation import Part, validated
from app.api.translation.candidates import check_count
from app.astro.constants import Floats
from app.budget import Budget
from app.errors import BudgetExhausted, InvalidRequest, NoPlanExists, TooLarge
from app.settings import Settings
from solver.core.workspace import MAX_ROWS

# However small the budget, there is this long for the first plan.
_FIRST_PLAN_S = 0.02


def _array_of(items: dict[str, Any]) -> dict[str, Any]:
    return {"type": "array", "minItems": 1, "items": items}


_BLOCKS = WithJsonSchema(_array_of(_array_of(_array_of({"type": "number"}))))


class SolveRequest(Part):
    """Minimise the sum of |u_i| subject to the sum of P_i u_i = b. The units are the caller's."""

    P: Annotated[Any, _BLOCKS]
    """n blocks, each of m rows and k columns."""
    b: list[float] = Field(min_length=1, max_length=MAX_ROWS)
    """m numbers."""
    tolerance: float = Field(1e-8, gt=0, lt=1)
    """The relative gap at which the answer is `optimal`, with no unit."""
    budget_s: float | None = Field(None, ge=0)
    """After this many seconds, the best answer so far is returned. Default: 10."""


class BareImpulse(Reply):
    """A non-zero u_i."""

    index: int
    """Its i, from 0."""
    u: list[float]
    """k numbers."""


class SolveResponse(Reply):
    """A feasible answer, and a bound below which none lies."""

    status: Literal["optimal", "feasible"]
    """`optimal` if the gap is within the tolerance."""
    total: float
    """The sum of |u_i|, in the unit of u."""
    lower_bound: float
    """b.dual / max |P_i^T dual|, in the unit of u."""
    dual: list[float]
    """m numbers that prove the bound."""
    method: str
    """`skeleton`, and after a + whatever helped it."""
    impulses: list[BareImpulse]
    """At most m."""


def _blocks(given: object, settings: Settings) -> Floats:
    """Read P level by level, so that a ragged or nested one is refused before an array is made."""
    check_count(len(given) if isinstance(given, list) else 0, "P", settings)
    items: list[Any] = [given]
    shape = []
    for level in ("P a list of blocks", "each block a list of rows", "each row a list"):
        lengths = set(map(len, items)) if set(map(type, items)) == {list} else {0}
        if len(lengths) > 1 or 0 in lengths:
            cause = f"it is ragged, empty or not n x m x k; make {level}"
            raise InvalidRequest(f"{cause}, all of one length", "P")
        shape.append(lengths.pop())
        items = list(itertools.chain.from_iterable(items))
    if shape[2] > 100 * MAX_ROWS:
        raise TooLarge(f"its blocks have over {100 * MAX_ROWS} columns; give fewer", "P")
    try:
        if set(map(type, items)) <= {int, float}:
            return np.array(items, dtype=float).reshape(shape)
    except OverflowError:
        pass
    raise InvalidRequest("an entry is not a finite number; give n x m x k numbers", "P")


class SolveOrder:
    """Making one validates the request, and sets the budget."""

    route = "/v1/solve"

    def __init__(self, document: Document, budget: Budget, settings: Settings) -> None:
        self._request, self._settings = validated(SolveRequest, document), settings
        asked_s = self._request.budget_s
        asked_s = min(
            settings.default_budget_s if asked_s is None else asked_s, settings.max_budget_s
        )
        self.budget, budget.seconds = budget, max(asked_s, _FIRST_PLAN_S)
        budget.reserve_s = budget.seconds - 0.8 * asked_s  # A round of a large problem is long.

    def fulfil(self) -> str:
        request = self._request
        try:
            problem = solver.Problem.of(_blocks(request.P, self._settings), request.b)
            with np.errstate(all="ignore"):
                result = solver.solve_problem(problem, request.tolerance, self.budget.spent)
        except ValueError as error:
            raise InvalidRequest(str(error), "b" if str(error).startswith("b ") else "P") from None
        except solver.Unreachable as proof:
            raise NoPlanExists(str(proof), "b") from None
        except solver.NotFound as error:
            raise BudgetExhausted(f"{error}; allow more time, or rescale P and b", "P") from None
        used = np.flatnonzero(result.impulses.any(axis=1)).tolist()
        return SolveResponse(
            status=result.status,
            total=result.total,
            lower_bound=result.lower_bound,
            dual=result.dual.tolist(),
            method=result.method,
            impulses=[BareImpulse(index=i, u=result.impulses[i].tolist()) for i in used],
        ).model_dump_json()

    def best_so_far(self) -> str:
        raise BudgetExhausted("it ran out before an answer was ready; allow more time", "budget_s")
