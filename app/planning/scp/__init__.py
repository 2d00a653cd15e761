"""Sequential convex programming: linearise about a flight, solve, fly, and repeat."""
