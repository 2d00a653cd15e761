"""From a `Task` to a `Plan`: linearise, solve, fly, and repeat. `planner.plan` is the way in."""
