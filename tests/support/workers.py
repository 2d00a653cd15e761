"""The processes of a running service, and clients that misbehave."""

import contextlib
import socket

import psutil


def workers_of(server):
    """The service's child is the nursery, and the workers are the nursery's."""
    found = []
    for nursery in psutil.Process(server.process.pid).children():
        with contextlib.suppress(psutil.NoSuchProcess):
            found += nursery.children()
    return found


def with_status(processes, *statuses):
    found = []
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            found += [process] * (process.status() in statuses)
    return found


def alive(processes):
    busy = psutil.STATUS_RUNNING, psutil.STATUS_DISK_SLEEP
    return with_status(processes, *busy, psutil.STATUS_SLEEPING, psutil.STATUS_STOPPED)


def stalled_upload(port, size, sent, key=""):
    """A connection that has promised `size` bytes and sent only `sent` of them."""
    connection = socket.create_connection(("127.0.0.1", port), timeout=60)
    head = f"POST /v1/plans HTTP/1.1\r\nHost: here\r\nAuthorization: Bearer {key}\r\n"
    connection.sendall(f"{head}Content-Length: {size}\r\n\r\n".encode() + b" " * sent)
    return connection
