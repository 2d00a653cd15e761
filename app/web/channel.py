"""Messages between the answering process and a worker, over a private pair of sockets.

A message is a small pickled object, and a body of any size that goes beside it uncopied. The
interpreter's lock is free while a body moves, so a large one holds up no other thread.
"""

import pickle
import socket
import struct
from collections.abc import Sequence
from typing import Any

_SIZES = struct.Struct("QQ")
_JOINED_UP_TO = 1 << 16  # Bytes. One write wakes the reader once.


def send(channel: socket.socket, message: object, body: Sequence[bytes] = ()) -> None:
    pickled, size = pickle.dumps(message), sum(map(len, body))
    pieces = [_SIZES.pack(len(pickled), size) + pickled, *body]
    for piece in [b"".join(pieces)] if size <= _JOINED_UP_TO else pieces:
        channel.sendall(piece)


def receive(channel: socket.socket) -> tuple[Any, bytes]:
    """Raises EOFError once the other end has closed."""
    message_size, body_size = _SIZES.unpack(_exactly(channel, _SIZES.size))
    return pickle.loads(_exactly(channel, message_size)), _exactly(channel, body_size)


def _exactly(channel: socket.socket, size: int) -> bytes:
    pieces = []
    while size:  # Only a signal, or the end, cuts a read short.
        pieces.append(channel.recv(size, socket.MSG_WAITALL))
        if not pieces[-1]:
            raise EOFError
        size -= len(pieces[-1])
    return b"".join(pieces)
