"""Orbitrim's code is in `app` and `solver`, and a user's own modules may have those names too."""

import sys
from importlib.util import find_spec
from pathlib import Path


def check() -> None:
    """Raise `ImportError` if either name leads elsewhere. This runs none of the user's code."""
    for name in ("app", "solver"):
        if name in sys.modules:
            found = getattr(sys.modules[name], "__file__", None)
        else:
            found = getattr(find_spec(name), "origin", None)
        ours = Path(__file__).parents[1] / name / "__init__.py"
        if found is None or Path(found).resolve() != ours.resolve():
            raise ImportError(
                f"another module named {name!r} ({found or 'with no file'}) hides the one that "
                f"Orbitrim needs ({ours.parent}); rename yours, or move it into a package",
                name=name,
            )
