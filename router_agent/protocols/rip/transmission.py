"""Output processing: what waits to be sent on each interface, and how fast it may go (RFC 2453 §3.10).

Destinations wait, not packets. A metric is read when its packet leaves, so an old one never follows a new.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice
from math import inf
from typing import TYPE_CHECKING, NamedTuple

from router_agent.core.addresses import Address, InterfaceAddress, Prefix
from router_agent.core.engine import Datagram
from router_agent.protocols.rip.authentication import most_entries, sign
from router_agent.protocols.rip.packet import GROUP, Command, Entry, encode, route_entry
from router_agent.protocols.token_bucket import TokenBucket

if TYPE_CHECKING:
    from router_agent.protocols.rip.engine import RipEngine

_PACKETS_AT_ONCE = 16  # a long table leaves in slices, so that it fits the neighbour's socket buffer
_SLICE_GAP = 0.01  # seconds


class Recipient(NamedTuple):
    address: Address  # the group, a router, or the host of a diagnostic program
    port: int = 0  # that program's


_ALL = Recipient(GROUP)


class Outbox:
    """The responses and requests that wait on one interface."""

    def __init__(self, engine: RipEngine, interface: str) -> None:
        self._engine, self._interface = engine, interface
        self.responses: dict[Recipient, dict[Prefix, None]] = {}
        self.requests: dict[Address, Entry | None] = {}  # for one route, or for the whole table
        self._free_at = -inf
        self._request_limit = TokenBucket()  # a request brings packets, and a packet may bring a request

    @property
    def due(self) -> float:
        if self.responses or GROUP in self.requests:
            return self._free_at
        return max(self._free_at, self._request_limit.free_at) if self.requests else inf

    def queue(self, prefixes: Iterable[Prefix], address: Address = GROUP, port: int = 0) -> None:
        self.responses.setdefault(Recipient(address, port), {}).update(dict.fromkeys(prefixes))

    def send_due(self) -> None:
        for _ in range(max(1, _PACKETS_AT_ONCE // len(self._engine.sources_in_use(self._interface)))):
            if self.responses:
                self._send_response()
        if self.responses:
            self._free_at = self._engine.now + _SLICE_GAP
            return
        # Withdrawals go first, so that no answer offers us a route of our own.
        for address, entry in self._next_requests().items():
            self._send(Recipient(address), Command.REQUEST, [entry or _whole_table(self._engine)])

    def respond_now(self, to: Recipient, entries: Iterator[Entry]) -> None:
        for packet in _one_slice(self._engine, entries):
            self._send(to, Command.RESPONSE, packet)

    def probe(self) -> None:
        """Ask for routers in the further subnets where none is heard."""
        engine, in_use = self._engine, self._engine.sources_in_use(self._interface)
        for source in engine.sources[self._interface]:
            if source not in in_use:
                engine.crypto_sequence += 1
                _emit(engine, self._interface, source.address, _ALL, Command.REQUEST, [_whole_table(engine)])

    def _send_response(self) -> None:
        """Send one packet. The recipients take turns."""
        engine, to = self._engine, next(iter(self.responses))
        waiting, entries = self.responses.pop(to), []
        for prefix in list(islice(waiting, most_entries(engine.keys))):
            del waiting[prefix]
            if (metric := engine.vectors.advertised(prefix, self._interface)) is not None:
                metric = engine.config.rip.infinity if engine.is_leaving else metric
                entries.append(route_entry(prefix, metric, engine.tag_of(prefix)))
        if waiting:
            self.responses[to] = waiting
        if entries:
            self._send(to, Command.RESPONSE, entries)

    def _next_requests(self) -> dict[Address, Entry | None]:
        """Those that may go now. One to the group stands for all that ask for the whole table."""
        if GROUP in self.requests:
            self.requests = {address: entry for address, entry in self.requests.items() if entry}
            return {GROUP: None}
        if not (self.requests and self._request_limit.allows(self._engine.now)):
            return {}
        requests, self.requests = self.requests, {}
        return requests

    def _send(self, to: Recipient, command: Command, entries: list[Entry]) -> None:
        engine, interface = self._engine, self._interface
        if to.address != GROUP:
            sources = [engine.speaking[interface].source_for(to.address)]
        elif command is Command.REQUEST:
            sources = engine.sources[interface]
        else:
            sources = engine.sources_in_use(interface)
        for source in sources:
            _emit(engine, interface, source.address, to, command, entries)


def withdraw_all(engine: RipEngine, interface: str, source: InterfaceAddress) -> None:
    """The subnet of the source address goes first, which is all that another agent needs."""
    prefixes = dict.fromkeys([*source.prefixes, *engine.vectors.table])
    engine.crypto_sequence += 1
    for packet in _one_slice(engine, (route_entry(each, engine.config.rip.infinity) for each in prefixes)):
        _emit(engine, interface, source.address, _ALL, Command.RESPONSE, packet)


def _whole_table(engine: RipEngine) -> Entry:
    """The one entry of a request for the whole table (§3.9.1)."""
    return Entry(0, 0, 0, 0, 0, engine.config.rip.infinity)


def _one_slice(engine: RipEngine, entries: Iterator[Entry]) -> Iterator[list[Entry]]:
    """Entries that cannot wait in an outbox, cut into packets. Those beyond one slice are left out."""
    return islice(iter(lambda: list(islice(entries, most_entries(engine.keys))), []), _PACKETS_AT_ONCE)


def _emit(
    engine: RipEngine, interface: str, source: Address, to: Recipient, command: Command, entries: list[Entry]
) -> None:
    payload = sign(engine.keys, encode(command, entries), engine.crypto_sequence)
    engine.count[f"{command.name.lower()}s_sent"] += 1
    engine.emit(Datagram(interface, source, to.address, payload, port=to.port))
