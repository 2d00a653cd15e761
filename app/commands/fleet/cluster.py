"""Workers on a Dask cluster. Its scheduler and its workers need Orbitrim installed."""

import itertools
import sys
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from typing import Any

from app.build import full_version
from app.commands.fleet.jobs import PLANNING, Work
from app.errors import InvalidRequest, Refusal, quoted

try:
    import distributed
except ImportError:
    _FIX = "install it with: pip install 'orbitrim[cluster]'"
    raise InvalidRequest(f"it needs Dask's distributed; {_FIX}", "--scheduler") from None

# Errands are sent in batches of this many for each of the cluster's threads, two batches ahead.
_BATCH_PER_THREAD, _LEAST_BATCH = 4, 16


class _ClusterFailed(Refusal):
    code, title = "cluster_failed", "Cluster failed"

    def __init__(self, error: BaseException) -> None:
        said = " ".join(f"{type(error).__name__}: {error}".split())[:300]
        fix = f"check that its scheduler and workers run, and all have Orbitrim {full_version()}"
        super().__init__(f"the cluster failed ({said}); {fix}", "--scheduler")


def _do(errand: Any, recipe: Any, do: Callable[..., Any], version: str) -> Any:
    """This runs on a worker."""
    if version != full_version():
        raise RuntimeError(f"a worker has Orbitrim {full_version()}")
    return do(errand, recipe)


def _connect(address: str) -> Any:
    try:
        return distributed.Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        cause = f"no scheduler answers at {quoted(address)} ({quoted(error)})"
        fix = "give the address that `dask scheduler` prints, like tcp://HOST:8786"
        raise InvalidRequest(f"{cause}; {fix}", "--scheduler") from None


def _run(
    client: Any, errands: Iterator[Any], recipe: Any, work: Work, alone: bool = False
) -> Iterator[tuple[Any, Any]]:
    """The outcome is None where Dask gave up, because worker after worker died with the errand."""
    finishing = distributed.as_completed(loop=client.loop, with_results=True, raise_errors=False)
    sent: dict[str, Any] = {}
    size = 1
    while True:
        if len(sent) <= size:
            threads = sum(client.nthreads().values())
            size = 1 if alone else max(_BATCH_PER_THREAD * threads, _LEAST_BATCH)
            batch = [] if alone and sent else list(itertools.islice(errands, size))
            futures = client.map(
                _do, batch, recipe=recipe, do=work.do, version=full_version(), pure=False
            )
            sent |= {future.key: errand for future, errand in zip(futures, batch, strict=True)}
            finishing.update(futures)
            if batch and not threads:
                print("orbitrim: waiting for the cluster to have a worker", file=sys.stderr)
        if not sent:
            return
        future, result = next(finishing)
        if future.status != "finished":
            error = result if isinstance(result, BaseException) else result[1]
            if not isinstance(error, distributed.KilledWorker):
                raise _ClusterFailed(error)
            result = None
        yield sent.pop(future.key), result


def outcomes(
    errands: Iterator[Any], recipe: Any, address: str, work: Work = PLANNING
) -> Generator[tuple[Any, Any], None, None]:
    """As they finish. Dask gives a dead worker's errands to the others.

    It blames a death on all that the worker held, so those that it gives up are tried again, one
    at a time. Closing the client cancels whatever has not started.
    """
    recipe = replace(recipe, settings=recipe.settings.model_copy(update={"api_key": None}))
    suspects = []
    with _connect(address) as client:
        try:
            shared = client.submit(replace, recipe, pure=False)  # Its orbit files travel once.
            for errand, outcome in _run(client, errands, shared, work):
                if outcome is None:
                    suspects.append(errand)
                else:
                    yield errand, outcome
            for errand, outcome in _run(client, iter(suspects), shared, work, alone=True):
                yield errand, outcome or work.lost(errand)
        except Refusal:
            raise
        except Exception as error:  # What a lost scheduler raises depends on the moment.
            raise _ClusterFailed(error) from None
