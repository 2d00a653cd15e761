"""The planner. `planner.py` is the way in, and docs/architecture.md is the map."""
