import pytest

from tests.support.server import serving


@pytest.fixture(scope="session")
def server():
    with serving() as running:
        yield running


@pytest.fixture(scope="session")
def guarded():
    """With a key, one worker, one place in the queue and a small body limit."""
    with serving(api_key="s3cret-key", workers=1, queue_size=1, max_body_bytes=200_000) as running:
        running.client.headers["Authorization"] = "Bearer s3cret-key"
        yield running
