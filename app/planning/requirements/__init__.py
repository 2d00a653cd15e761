"""The kinds of requirement, one to a file. `kinds.py` lists them."""
