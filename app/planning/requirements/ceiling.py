"""Staying below an altitude, along the whole path."""

from app.planning.requirements.altitude import AltitudeLimit


class Ceiling(AltitudeLimit):
    name, quantity, is_upper = "max_altitude_km", "Highest altitude (km)", True
    aim, fix = "stay below the ceiling", "raise the ceiling, or allow earlier burns"
