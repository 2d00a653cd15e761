"""The `orbitrim` command, and `python -m orbitrim`."""

import sys

from app.cli import main

__all__ = ["main"]

if __name__ == "__main__":
    sys.exit(main())
