"""The shape of a request and of a reply. The docstrings are what /docs shows."""
