"""What can be said of every plan: a lower bound on its fuel, or that there is none."""
