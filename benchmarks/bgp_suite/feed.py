"""An invented table, and a provider that sends it as fast as TCP takes it."""

import contextlib
import gc
import socket
import threading
from functools import cache
from random import Random
from typing import NamedTuple

from router_agent.core.addresses import Address, Prefix, RouterId, parse_dotted
from router_agent.protocols.bgp import attributes, update
from router_agent.protocols.bgp.attributes import Attributes, Origin
from router_agent.protocols.bgp.messages import KEEPALIVE, Open
from tests.interop.harness import Interface, wait_for

_FIRST, _BLOCKS = Address.parse("11.0.0.0"), 89 << 14  # each prefix lies in a /22 of its own, below 100.0.0.0
_LENGTHS = 24, 24, 24, 23, 22
_PREFIXES_AN_UPDATE = 1, 1, 1, 1, 2, 2, 3, 4, 8, 17  # 4 on average


class Table(NamedTuple):
    prefixes: list[Prefix]
    updates: bytes


@cache
def table(size: int, as_number: int, next_hop: str) -> Table:
    """Each UPDATE has attributes of its own. The prefixes are scattered, and the same for every provider."""
    random = Random(size)
    prefixes = [
        Prefix(_FIRST + (n << 10), random.choice(_LENGTHS)) for n in random.sample(range(_BLOCKS), size)
    ]
    updates, start = [], 0
    while start < size:
        transit = [random.randrange(1000, 3000) for _ in range(random.randint(1, 4))]
        own = Attributes(
            origin=Origin.INCOMPLETE if random.random() < 0.1 else Origin.IGP,
            as_path=(as_number, *transit, 100_000 + len(updates)),
            next_hop=Address.parse(next_hop),
            med=random.randrange(1000) if random.random() < 0.3 else None,
            communities=frozenset((transit[0], random.randrange(20)) for _ in range(random.randint(0, 4))),
        )
        end = start + random.choice(_PREFIXES_AN_UPDATE)
        updates += update.announcements(attributes.encode(own, 4), prefixes[start:end])
        start = end
    gc.freeze()  # a collection that looked through the table would be charged to a daemon
    return Table(prefixes, b"".join([*updates, update.END_OF_RIB]))


class Provider:
    """The far end of a session. It ignores what it is sent, and its hold time of 0 needs no keepalives."""

    def __init__(self, own: Interface, as_number: int, router: str) -> None:
        def connect() -> socket.socket | None:
            """A daemon that has only just started may refuse, or take the connection and close it."""
            with own.node.entered(), contextlib.ExitStack() as on_failure:
                made = on_failure.enter_context(socket.create_connection((router, 179), timeout=120))
                made.sendall(Open(as_number, 0, RouterId(parse_dotted(own.node.router_id))).encode())
                heard = b""
                while KEEPALIVE not in heard and (more := made.recv(4096)):
                    heard += more
                if KEEPALIVE not in heard:
                    return None
                made.sendall(KEEPALIVE)
                on_failure.pop_all()
                return made

        self._socket = wait_for(connect, f"a session with {router}")
        self._socket.settimeout(None)
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def send(self, data: bytes) -> None:
        self._socket.sendall(data)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._reader.join()
        self._socket.close()

    def _read(self) -> None:
        with contextlib.suppress(OSError):
            while self._socket.recv(1 << 16):
                pass
