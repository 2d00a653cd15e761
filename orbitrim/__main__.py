"""The `orbitrim` command, and `python -m orbitrim`."""

import sys

from orbitrim import hiding

main = hiding.module("app.cli").main

__all__ = ["main"]

if __name__ == "__main__":
    sys.exit(main())
