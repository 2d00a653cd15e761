"""What each `orbitrim` command does."""
