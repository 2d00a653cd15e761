"""What comes around a plan: simulating many cycles of it, and calibrating its burns afterwards."""
