"""Netlink sockets, as netlink(7) and rtnetlink(7) describe them."""

from __future__ import annotations

import array
import errno
import os
import socket
import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple

HEADER = struct.Struct("=IHHII")  # length, type, flags, sequence, port
ATTRIBUTE = struct.Struct("=HH")  # length, type

NEW_LINK, DELETE_LINK, GET_LINK = 16, 17, 18
NEW_ADDRESS, DELETE_ADDRESS, GET_ADDRESS = 20, 21, 22
NEW_ROUTE, DELETE_ROUTE, GET_ROUTE = 24, 25, 26
REQUEST, REPLACE, EXCLUSIVE, CREATE = 0x1, 0x100, 0x200, 0x400

_ERROR, _DONE = 2, 3
_DUMP, _DUMP_INTERRUPTED = 0x300, 0x10
_GROUPS = 0x1 | 0x10 | 0x40  # links, IPv4 addresses, IPv4 routes
_SO_ATTACH_FILTER = 26
_READ_BYTES = 1 << 16
_EVENT_BUFFER_BYTES = 1 << 22  # a wish: the kernel grants at most net.core.rmem_max
_BATCH = 128  # if every request of a batch fails, the errors still fit an ordinary buffer


class Message(NamedTuple):
    type: int
    flags: int
    sequence: int
    data: bytes  # with its header


class Overrun(Exception):
    """Events were lost."""


def _split(data: bytes) -> Iterator[Message]:
    offset = 0
    while offset < len(data):
        length, kind, flags, sequence, _ = HEADER.unpack_from(data, offset)
        yield Message(kind, flags, sequence, data[offset : offset + length])
        offset += (length + 3) & ~3


def attributes(data: bytes, offset: int) -> Iterator[tuple[int, bytes]]:
    """The type and value of each attribute from `offset` on."""
    while offset < len(data):
        length, kind = ATTRIBUTE.unpack_from(data, offset)
        yield kind, data[offset + 4 : offset + length]
        offset += (length + 3) & ~3


def _error_of(message: Message) -> int:
    return -int(struct.unpack_from("=i", message.data, HEADER.size)[0])


class CommandSocket:
    """Asks and tells the kernel, which has answered by the time a call returns: nothing here waits."""

    def __init__(self) -> None:
        self._socket = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
        self._socket.bind((0, 0))
        self.port: int = self._socket.getsockname()[0]

    def dump(self, kind: int, family: int) -> tuple[list[Message], bool]:
        """All objects of a kind, and whether they are consistent: a change meanwhile may hide some."""
        body = bytes([family]).ljust(16 if kind == GET_LINK else 12, b"\0")
        self._socket.send(HEADER.pack(HEADER.size + len(body), kind, REQUEST | _DUMP, 0, 0) + body)
        messages: list[Message] = []
        consistent = True
        while True:
            for message in _split(self._socket.recv(_READ_BYTES)):
                consistent &= not message.flags & _DUMP_INTERRUPTED
                if message.type not in (_DONE, _ERROR):
                    messages.append(message)
                elif error := _error_of(message):
                    raise OSError(error, os.strerror(error))
                else:
                    return messages, consistent

    def write(self, requests: Sequence[bytes]) -> dict[int, int]:
        """Send packed requests in batches. Returns the errno of each that failed, by sequence number."""
        errors = {}
        for start in range(0, len(requests), _BATCH):
            self._socket.send(b"".join(requests[start : start + _BATCH]))
            try:
                while True:
                    for message in _split(self._socket.recv(_READ_BYTES, socket.MSG_DONTWAIT)):
                        errors[message.sequence] = _error_of(message)
            except BlockingIOError:
                pass
        return errors

    def close(self) -> None:
        self._socket.close()


class EventSocket:
    """Hears of changes to links, addresses and routes, but not of those made through `own`."""

    def __init__(self, own: CommandSocket) -> None:
        self._socket = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
        self._socket.setblocking(False)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _EVENT_BUFFER_BYTES)
        self._ignore(own.port)
        self._socket.bind((0, _GROUPS))

    def _ignore(self, port: int) -> None:
        """Drop the echo of our own writes in the kernel: 10,000 of them would overrun the buffer."""
        instructions = (  # classic BPF, which loads words big-endian
            (0x20, 0, 0, 12),  # load the header's port
            (0x15, 0, 1, socket.htonl(port)),  # if it is ours,
            (0x06, 0, 0, 0),  # keep nothing,
            (0x06, 0, 0, 0xFFFFFFFF),  # else all
        )
        program = array.array("B", b"".join(struct.pack("=HBBI", *step) for step in instructions))
        where = struct.pack("HP", len(instructions), program.buffer_info()[0])
        self._socket.setsockopt(socket.SOL_SOCKET, _SO_ATTACH_FILTER, where)

    def fileno(self) -> int:
        return self._socket.fileno()

    def read(self, most: int) -> list[Message]:
        """The waiting events, from up to `most` datagrams."""
        messages: list[Message] = []
        try:
            for _ in range(most):
                messages += _split(self._socket.recv(_READ_BYTES))
        except BlockingIOError:
            pass
        except OSError as error:
            if error.errno != errno.ENOBUFS:
                raise
            self._discard()
            raise Overrun from None
        return messages

    def _discard(self) -> None:
        """Empty the queue. What is in it is older than the gap, and the kernel adds nothing until then."""
        while True:
            try:
                self._socket.recv(1)
            except OSError as error:
                if error.errno != errno.ENOBUFS:
                    return

    def close(self) -> None:
        self._socket.close()
