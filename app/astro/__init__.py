"""Time, frames, forces and orbits.

Throughout: kilometres, seconds and radians; states are six numbers in GCRF; and an epoch is a
float, the TAI seconds since 2000-01-01T12:00:00 TAI.
"""
