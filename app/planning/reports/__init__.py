"""What is said about a finished plan. None of it changes the burns."""
