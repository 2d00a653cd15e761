"""Staying above an altitude, along the whole path."""

from app.planning.requirements.altitude import AltitudeLimit


class Floor(AltitudeLimit):
    name, quantity, is_upper = "min_altitude_km", "Lowest altitude (km)", False
    aim, fix = "stay above the floor", "lower the floor, or allow earlier burns"
