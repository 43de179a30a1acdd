"""Netlink requests that are carried out at once, and their attributes (netlink(7))."""

import contextlib
import os
import socket
import struct
from collections.abc import Iterator
from typing import NamedTuple

CREATE, APPEND, DUMP = 0x400, 0x800, 0x300  # NLM_F_*
_REQUEST = 1
_ERROR, _DONE = 2, 3
_NESTED = 0x8000
HEADER = struct.Struct("=IHHII")  # length, type, flags, sequence, port
_ATTRIBUTE = struct.Struct("=HH")
_LONGEST_DATAGRAM = 1 << 15


class Request(NamedTuple):
    kind: int
    body: bytes
    flags: int = 0


def attribute(kind: int, value: bytes) -> bytes:
    return _ATTRIBUTE.pack(_ATTRIBUTE.size + len(value), kind) + value + bytes(-len(value) % 4)


def nested(kind: int, *attributes: bytes) -> bytes:
    return attribute(kind | _NESTED, b"".join(attributes))


def text(kind: int, value: str) -> bytes:
    return attribute(kind, value.encode() + b"\0")


def word(kind: int, value: int) -> bytes:
    return attribute(kind, struct.pack("=I", value))


def attributes_in(data: bytes, offset: int = 0) -> Iterator[tuple[int, bytes]]:
    while offset < len(data):
        length, kind = _ATTRIBUTE.unpack_from(data, offset)
        yield kind & ~_NESTED, data[offset + _ATTRIBUTE.size : offset + length]
        offset += length + -length % 4


def messages_in(datagram: bytes) -> Iterator[tuple[int, int, bytes]]:
    """The type, the port and the body of each."""
    offset = 0
    while offset < len(datagram):
        length, kind, _, _, port = HEADER.unpack_from(datagram, offset)
        yield kind, port, datagram[offset + HEADER.size : offset + length]
        offset += length + -length % 4


class RequestSocket:
    def __init__(self, protocol: int) -> None:
        self._socket = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW | socket.SOCK_NONBLOCK, protocol)
        self._socket.bind((0, 0))
        self.port: int = self._socket.getsockname()[0]

    def ask(self, *requests: Request) -> list[bytes]:
        """The bodies of the answers. Raises OSError for the first request that the kernel refused."""
        self._socket.send(
            b"".join(
                HEADER.pack(HEADER.size + len(body), kind, _REQUEST | flags, 0, 0) + body
                for kind, body, flags in requests
            )
        )
        answers, refusal = [], 0
        with contextlib.suppress(BlockingIOError):
            while True:  # the kernel answers within our own calls, so there is never anything to wait for
                for kind, _, body in messages_in(self._socket.recv(_LONGEST_DATAGRAM)):
                    if kind in (_ERROR, _DONE):
                        refusal = refusal or -struct.unpack_from("=i", body)[0]
                    else:
                        answers.append(body)
        if refusal:
            raise OSError(refusal, os.strerror(refusal))
        return answers

    def close(self) -> None:
        self._socket.close()
