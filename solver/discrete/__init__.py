"""Everything that chooses burn times: the limits on size, count and spacing are not convex."""
