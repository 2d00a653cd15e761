"""What a catalogue is read as, for POST /v1/inspect."""

from collections.abc import Iterator

import numpy as np

from app.astro.constants import DAY_S
from app.astro.time import brief, from_utc_calendar
from app.astro.trajectory import Check
from app.formats.reading import reading_of
from app.planning.screening.verdict import named

_LISTED = 5


def about_catalogue(text: str, most_bytes: int, check: Check) -> Iterator[tuple[str, str]]:
    reading = reading_of(text, most_bytes)
    found = reading.finished(check)
    [catalogue] = found.catalogues
    epochs = (from_utc_calendar(DAY_S * day) for day in np.percentile(catalogue.days, [0, 50, 100]))
    yield "Objects", f"{len(catalogue.current(0.0)):,}"
    yield "Kind", f"{len(catalogue):,} element set(s), as {reading.format}"
    yield "Epochs", "{0} to {2}, half of them after {1}".format(*(brief(t)[:10] for t in epochs))
    for each in found.unread[:_LISTED]:
        yield "Not read", f"{named(each)}: {each.cause}"
    if len(found.unread) > _LISTED:
        yield "Not read", f"and {len(found.unread) - _LISTED:,} more"
