"""From a valid request to the planner's task."""
