"""What an operator should know about a plan, though it does not stop one."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Notice:
    """A `note` is to be expected of a sound plan. A `warning` casts doubt on it."""

    code: str
    message: str
    severity: Literal["warning", "note"] = "warning"
