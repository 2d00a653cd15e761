"""A real `dask scheduler` and its `dask worker` processes, on loopback."""

import contextlib
import os
import subprocess
import sys
import tempfile

from tests.support.server import eventually, free_port
from tests.support.shared import ROOT


@contextlib.contextmanager
def cluster(workers=2):
    """Its address, and its processes with the scheduler first. They run in another folder."""
    import distributed

    port, processes = free_port(), []
    address = f"tcp://127.0.0.1:{port}"
    local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    scheduler = "scheduler", "--port", str(port), *local
    worker = "worker", address, "--nthreads", "1", "--no-nanny", *local
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"PYTHONPATH": str(ROOT), "DASK_TEMPORARY_DIRECTORY": folder}
        try:
            for words in (scheduler, *[worker] * workers):
                command = [sys.executable, "-m", "dask", *words]
                processes.append(
                    subprocess.Popen(
                        command, cwd=folder, env=environment, stderr=subprocess.DEVNULL
                    )
                )
            with distributed.Client(address, timeout=120, set_as_default=False) as client:
                eventually(lambda: len(client.nthreads()) == workers, 120)
            yield address, processes
        finally:
            for process in processes:
                process.kill()
                process.wait()
