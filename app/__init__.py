"""Orbitrim: minimum-fuel orbit corrections, with a lower bound on their fuel."""

import os
import sys

from app.moved import Forwarder

__version__ = "1.2.0"

# Our matrices are tiny, and the cores belong to other plans. BLAS reads this as NumPy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
if __name__ == "app":  # Otherwise that name is a user's. See orbitrim/hiding.py.
    sys.meta_path.insert(0, Forwarder())
