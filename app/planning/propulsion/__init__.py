"""The kinds of propulsion. `kinds.py` picks the one that a task asks for."""
