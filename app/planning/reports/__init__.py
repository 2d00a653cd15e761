"""What is said about a checked plan: its orbits, dispersion, curves and warnings."""
