"""The compiled skeleton algorithm. `rounds` is the way in; docs/algorithm.md is the map."""
