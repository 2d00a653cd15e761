"""The worker processes, as the answering process sees them. Only threads wait on them."""

import contextlib
import functools
import logging
import os
import select
import signal
import socket
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from app.errors import WorkerLost
from app.settings import Settings
from app.web import channel
from app.web.logs import Fault
from app.web.nursery import Nursery
from app.web.observation import Metrics
from app.web.replies import Reply
from app.web.worker import Draft, Errand, Finished, work

_SPARES = 2  # Workers beyond the cores, for requests that pause others.
_SURPLUS_IDLE_S = 30.0  # Any more are started on demand, and end when idle for this long.
_MOST_STARTS = 3  # Of new workers for one request, if each dies before reading it.
_ROUND_S = 0.5  # How often idle workers are checked.


class _Worker:
    def __init__(self, line: socket.socket) -> None:
        self.line, self.idle_since = line, time.monotonic()
        try:
            self.pid: int = channel.receive(line)[0]
        except (EOFError, OSError):
            line.close()
            raise ChildProcessError("the worker did not start") from None

    def has_died(self) -> bool:
        """An idle worker says nothing, so all that there can be to read is the line's end."""
        poll = select.poll()
        poll.register(self.line, select.POLLIN)
        return bool(poll.poll(0))


class Shift(threading.Event):
    """One request's hold on a worker. As its budget's `turn`, it pauses the process while clear.

    A signal pauses it wherever it is: in a kernel, a parser or a plot.
    """

    def __init__(self, on_draft: Callable[[Draft], object]) -> None:
        super().__init__()
        self.on_draft = on_draft
        self.reply: Reply | None = None  # The best so far.
        self.is_planned = self.is_ended = False
        self._pid: int | None = None
        self._signals = threading.Lock()

    def set(self) -> None:
        with self._signals:
            if not self.is_set():
                super().set()
                self._signal(signal.SIGCONT)

    def clear(self) -> None:
        with self._signals:
            if self.is_set():
                super().clear()
                self._signal(signal.SIGSTOP)

    def end(self) -> None:
        """Kill the worker, if it is still at this request."""
        with self._signals:
            self.is_ended = True
            self._signal(signal.SIGKILL)

    def hold(self, pid: int | None) -> None:
        """Take this worker, or with None, let it go."""
        with self._signals:
            if not self.is_set():
                self._signal(signal.SIGCONT)
            self._pid = pid
            if self.is_ended or not self.is_set():
                self._signal(signal.SIGKILL if self.is_ended else signal.SIGSTOP)

    def _signal(self, number: signal.Signals) -> None:
        if self._pid is not None:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self._pid, number)


class Pool:
    def __init__(self, settings: Settings, metrics: Metrics) -> None:
        self._nursery = Nursery(functools.partial(work, settings=settings))
        self._standing, self._metrics = settings.workers + _SPARES, metrics
        self._idle: list[_Worker] = []  # The last was used last, and so is the warmest.
        self._size, self._lock = 0, threading.Lock()
        self._closed = threading.Event()
        self._keeper = threading.Thread(target=self._keep, name="pool", daemon=True)
        metrics.workers.set_function(lambda: self._size)

    def start(self) -> None:
        """Call this when the process is warm, and before it has threads."""
        self._top_up()
        self._keeper.start()

    def close(self) -> None:
        self._closed.set()
        self._keeper.join()
        self._nursery.close()

    def run(self, errand: Errand, body: Sequence[bytes], shift: Shift) -> Reply:
        """Blocks until a worker has finished the errand, or has died at it."""
        starts = 0
        while starts < _MOST_STARTS and not (shift.is_ended or self._closed.is_set()):
            with self._lock:
                worker = self._idle.pop() if self._idle else None
            starts += worker is None
            try:
                return self._run_on(worker or self._new(), errand, body, shift)
            except OSError:
                continue  # A line breaks if its worker died with the errand unread,
            except EOFError:
                break  # and just ends if it died later.
        if shift.is_planned and shift.reply is not None:
            return shift.reply
        raise WorkerLost(
            "the process that worked on this request ended, perhaps for lack of memory; try again, "
            "and if it recurs, ask for fewer candidates or give the service more memory",
            retry_after_s=1,
        )

    def _run_on(
        self, worker: _Worker, errand: Errand, body: Sequence[bytes], shift: Shift
    ) -> Reply:
        message, fate = None, "died"
        shift.hold(worker.pid)
        try:
            channel.send(worker.line, errand, body)
            while not isinstance(message, Finished):
                message, text = channel.receive(worker.line)
                if isinstance(message, Draft):
                    shift.reply = replace(message.reply, body=text)
                    shift.is_planned = message.is_planned
                    shift.on_draft(message)
            fate = "bloated" if message.is_bloated else ""
        finally:
            shift.hold(None)
            self._put_back(worker, "overran" if shift.is_ended else fate)
        self._metrics.worker_cpu.inc(message.cpu_s)
        if isinstance(message.result, Fault):
            raise message.result
        shift.reply = replace(message.result, body=text)
        return shift.reply

    def _new(self) -> _Worker:
        worker = _Worker(self._nursery.new_worker())
        with self._lock:
            self._size += 1
        return worker

    def _put_back(self, worker: _Worker, reason_to_end: str = "") -> None:
        with self._lock:
            if not reason_to_end:
                worker.idle_since = time.monotonic()
                return self._idle.append(worker)
            self._size -= 1
        worker.line.close()
        self._metrics.workers_ended.labels(reason_to_end).inc()
        if reason_to_end == "died":
            fields = {"fields": {"pid": worker.pid}}
            logging.getLogger("orbitrim").warning("a worker died", extra=fields)

    def _top_up(self) -> None:
        with contextlib.suppress(OSError):  # Until the next round.
            while self._size < self._standing:
                worker = self._new()
                with self._lock:
                    self._idle.insert(0, worker)

    def _keep(self) -> None:
        while not self._closed.wait(_ROUND_S):
            with self._lock:
                ending = {worker: "died" for worker in self._idle if worker.has_died()}
                alive = [worker for worker in self._idle if worker not in ending]
                for worker in alive[: max(self._size - len(ending) - self._standing, 0)]:
                    if time.monotonic() - worker.idle_since > _SURPLUS_IDLE_S:
                        ending[worker] = "surplus"
                self._idle = [worker for worker in alive if worker not in ending]
            for worker, reason in ending.items():
                self._put_back(worker, reason)
            self._top_up()
