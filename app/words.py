"""The names of a request's fields, as an operator reads them."""

_UNITS = {"m_s": "m/s", "m": "m", "km": "km", "deg": "°"}
_WORDS = {"a": "semi-major axis", "transverse": "along the orbit"}


def in_words(name: str) -> str:
    """`ground_track_m` is "ground track (m)"."""
    suffix = next((each for each in _UNITS if name.endswith(f"_{each}")), None)
    if suffix is None:
        return name
    bare = name.removesuffix(f"_{suffix}").removeprefix("min_").removeprefix("max_")
    return f"{_WORDS.get(bare, bare.replace('_', ' '))} ({_UNITS[suffix]})"
