"""The search over convex problems: pieces of the requirements, and sets of burn times."""
