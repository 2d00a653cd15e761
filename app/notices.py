"""What an operator should know about a plan, though it does not stop one."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    code: str
    message: str
