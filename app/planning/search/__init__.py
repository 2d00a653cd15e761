"""The searches around the convex loop, for all that is not convex."""
