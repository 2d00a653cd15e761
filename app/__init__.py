"""Orbitrim: minimum-fuel orbit corrections, with a bound that proves them."""

__version__ = "1.0.0"
