"""The process from which workers are forked.

It is itself forked from the service once that is warm, and does nothing else. So every worker
shares one copy of the kernels and tables, starts in milliseconds, and inherits no client's
connection; and the answering process never stops to fork.
"""

import contextlib
import gc
import logging
import os
import signal
import socket
import stat
import threading
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

Work = Callable[[socket.socket], None]


class Nursery:
    """`work` runs in each worker, with its end of the line. Any thread may call this."""

    def __init__(self, work: Work) -> None:
        self._work, self._lock = work, threading.Lock()
        self._running: tuple[int, socket.socket] | None = None

    def new_worker(self) -> socket.socket:
        """Our end of the line to it. If it cannot be started, the line just closes."""
        ours, theirs = socket.socketpair()
        with self._lock, theirs:
            for _ in range(2):
                try:
                    self._running = self._running or self._start()
                    socket.send_fds(self._running[1], [b"+"], [theirs.fileno()])
                    break
                except OSError:
                    logging.getLogger("orbitrim").error("the workers' parent process was lost")
                    self._stop()
        return ours

    def close(self) -> None:
        """This ends the workers too."""
        with self._lock:
            self._stop()

    def _stop(self) -> None:
        if self._running is not None:
            (pid, orders), self._running = self._running, None
            orders.close()
            with contextlib.suppress(ChildProcessError):
                os.waitpid(pid, 0)

    def _start(self) -> tuple[int, socket.socket]:
        ours, theirs = socket.socketpair()
        with theirs:
            pid = os.fork()
            if pid == 0:
                _run_and_exit(lambda: _fork_on_order(theirs, self._work))
        return pid, ours


def _run_and_exit(main: Callable[[], None]) -> NoReturn:
    """A forked process must never return into its parent's code."""
    try:
        main()
    except (EOFError, ConnectionError):
        pass  # The service has closed the line.
    except BaseException:
        logging.getLogger("orbitrim").exception("a worker failed")
    finally:
        os._exit(0)


def _leave_the_service(keep: socket.socket) -> None:
    """Drop its sockets, and its signals: plans must finish while the service shuts down."""
    gc.freeze()
    os.setpgid(0, 0)
    signal.set_wakeup_fd(-1)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGCHLD):
        signal.signal(number, signal.SIG_IGN)  # For SIGCHLD, this reaps the workers that end.
    descriptors = "/proc/self/fd" if os.path.isdir("/proc/self/fd") else "/dev/fd"
    with open(os.devnull) as nothing:
        for descriptor in map(int, os.listdir(descriptors)):
            with contextlib.suppress(OSError):
                is_socket = stat.S_ISSOCK(os.fstat(descriptor).st_mode)
                if is_socket and descriptor > 2 and descriptor != keep.fileno():
                    os.dup2(nothing.fileno(), descriptor)  # Some object still owns the number.


def _fork_on_order(orders: socket.socket, work: Work) -> None:
    _leave_the_service(orders)

    def be_a_worker() -> None:
        orders.close()
        with contextlib.suppress(OSError):  # When memory runs out, Linux ends a worker first.
            Path("/proc/self/oom_score_adj").write_text("1000")
        work(line)

    try:
        while descriptors := socket.recv_fds(orders, 1, 1)[1]:
            with socket.socket(fileno=descriptors[0]) as line, contextlib.suppress(OSError):
                if os.fork() == 0:
                    _run_and_exit(be_a_worker)
    finally:  # However the service ended, no worker outlives it, not even a paused one.
        os.killpg(os.getpid(), signal.SIGKILL)
