"""Finding every close approach between a satellite and many other objects.

`catalogue` and `tracks` give the objects' states and envelopes, and `search` finds the approaches.
"""
