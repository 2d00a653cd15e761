"""How every part of a request is validated, and how a fault is put into words."""

import difflib
from collections.abc import Sequence
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails, PydanticCustomError

from app.errors import InvalidRequest, quoted


def fault(cause: str, field: str = "") -> PydanticCustomError:
    """For a validator to raise. `field` is relative to the part being validated."""
    return PydanticCustomError("fault", "{cause}", {"field": field, "cause": cause})


def folded(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def key_for(name: str, document: dict[str, Any]) -> str:
    """How a document that is not validated yet spells a field, if it has it."""
    return next((key for key in document if folded(key) == name), name)


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


ANY_CASE = BeforeValidator(folded)
Count = Annotated[int, BeforeValidator(_whole)]
Number = Annotated[float, Field(ge=-1e15, le=1e15)]
Vector = Annotated[list[Number], Field(min_length=3, max_length=3)]
Text = Annotated[str, Field(min_length=0)]  # With any limit, pydantic checks that it is Unicode.
Time = Annotated[str, Field(max_length=100, examples=["2026-03-01T12:00:00Z"])]


class Part(BaseModel):
    """Keys may be in any letter case, and null is the same as leaving one out."""

    model_config = ConfigDict(
        extra="forbid",
        strict=True,
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        fields, known = cls.__pydantic_fields__, {}
        for key, value in given.items():
            name = key if key in fields else _field_meant(key, list(fields))
            if name in known:
                raise fault("it is given twice, in different letter case; keep one", name)
            known[name] = value
        return {name: value for name, value in known.items() if value is not None}

    def given(self, *names: str) -> list[str]:
        return [name for name in names if getattr(self, name) is not None]


def _field_meant(key: str, names: list[str]) -> str:
    for name in names:
        if folded(key) == name.lower():
            return name
    close = difflib.get_close_matches(key[:60].lower(), names, 1)
    fix = f"did you mean {close[0]}?" if close else f"the fields here are {', '.join(names)}"
    raise fault(f"this field is unknown; {fix}", quoted(key)[1:-1] or "''")


_WANTED = {
    "float_type": "a number, with no quotes or unit",
    "finite_number": "a finite number",
    "int_type": "a whole number",
    "bool_type": "true or false",
    "string_type": "text, in quotes",
    "string_unicode": "valid Unicode text",
    "string_too_long": "at most {max_length} characters",
    "list_type": "a list, [...]",
    "model_type": "an object, {{...}}",
    "greater_than": "a number above {gt:g}",
    "greater_than_equal": "a number of at least {ge:g}",
    "less_than": "a number below {lt:g}",
    "less_than_equal": "a number of at most {le:g}",
    "too_short": "at least {min_length} item(s)",
    "too_long": "at most {max_length} items",
    "literal_error": "one of {expected}",
}


def _shown(value: object) -> str:
    if isinstance(value, list):
        return f"a list of {len(value)}"
    return "an object" if isinstance(value, dict) else "null" if value is None else quoted(value)


def _refusal(error: ErrorDetails, within: Sequence[str]) -> InvalidRequest:
    context, place = error.get("ctx", {}), [*within, *error["loc"]]
    if error["type"] == "fault":
        cause, place = context["cause"], [*place, context["field"]]
    elif error["type"] == "missing":
        cause = "it is missing; add it"
    else:
        wanted = _WANTED.get(error["type"], "another value").format(**context)
        cause = f"{_shown(error['input'])} is not allowed; give {wanted}"
    steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in place if step != "")
    return InvalidRequest(cause, "".join(steps).removeprefix(".") or "request")


Model = TypeVar("Model", bound=Part)


def validated(model: type[Model], document: object, *within: str) -> Model:
    try:
        return model.model_validate(document)
    except ValidationError as error:
        raise _refusal(error.errors(include_url=False)[0], within) from None
