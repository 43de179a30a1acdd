"""The bytes on the wire: one JSON object in UTF-8. docs/messages.md has the format."""

import json
from enum import StrEnum
from typing import Any, NamedTuple, Self, TypeVar

from router_agent.core.addresses import Address, RouterId, dotted, parse_dotted
from router_agent.core.engine import Neighbor, Peer
from router_agent.protocols.refusals import MalformedError

FORMAT = 1
LONGEST_TEXT = 1000  # bytes
LONGEST_NAME = 1020  # bytes: 255 characters of any kind
MOST_HOPS = 255
LARGEST_PACKET = 65_000  # leaves room in a UDP datagram for the security layer

T = TypeVar("T")


class Kind(StrEnum):
    SEARCH = "search"  # flooded: who is `target`?
    TEXT = "text"  # routed to `addresses[0]`
    NEIGHBORS = "neighbors"  # routed likewise
    WHO = "who"  # to a neighbour, with the sender's name in `path` and its id in `addresses`
    I_AM = "i-am"  # answers that, in the same way
    FOUND = "found"  # answers a search, with the target's `addresses`
    DONE = "done"
    FAILED = "failed"  # `text` says why

    @property
    def is_answer(self) -> bool:
        return self in (Kind.FOUND, Kind.DONE, Kind.FAILED)


class Packet(NamedTuple):
    kind: Kind
    errand: str  # the same in every try, so that a text arrives once
    trip: str  # new for each try, so that a router can tell a loop from a repeat
    target: str  # a name or a router id
    path: tuple[str, ...]  # the routers so far, the sender first; in an answer, all that the errand passed
    addresses: tuple[Address, ...] = ()
    text: str = ""
    neighbors: tuple[Neighbor, ...] = ()

    def encode(self) -> bytes:
        fields = {"format": FORMAT, **self._asdict()}
        fields["addresses"] = [str(address) for address in self.addresses]
        fields["neighbors"] = [
            [n.name, dotted(n.router_id), str(n.peer.address), n.peer.interface, n.state, n.is_alive]
            for n in self.neighbors
        ]
        return json.dumps(fields, ensure_ascii=False, separators=(",", ":")).encode(errors="replace")

    @classmethod
    def decode(cls, data: bytes) -> Self:
        try:
            fields = json.loads(data.decode())
            if fields["format"] != FORMAT:
                raise MalformedError(f"its format is not {FORMAT}")
            packet = cls(
                Kind(fields["kind"]),
                _text(fields["errand"], 32),
                _text(fields["trip"], 32),
                _text(fields["target"]),
                tuple(map(_text, _of_type(fields["path"], list))),
                tuple(map(_address, _of_type(fields["addresses"], list))),
                _text(fields["text"], LONGEST_TEXT),
                tuple(map(_neighbor, _of_type(fields["neighbors"], list))),
            )
        except (ValueError, TypeError, KeyError, RecursionError):
            raise MalformedError("it is not in the agents' format") from None
        needs_address = packet.kind in (Kind.TEXT, Kind.NEIGHBORS, Kind.FOUND, Kind.WHO, Kind.I_AM)
        if not packet.path or (needs_address and not packet.addresses):
            raise MalformedError("it lacks a sender or an address")
        return packet


def _of_type(value: object, wanted: type[T]) -> T:
    if not isinstance(value, wanted):
        raise TypeError
    return value


def _text(value: object, longest: int = LONGEST_NAME) -> str:
    text = _of_type(value, str)
    if len(text.encode()) > longest:
        raise ValueError
    return text


def _address(value: object) -> Address:
    return Address.parse(_text(value))


def _neighbor(row: Any) -> Neighbor:
    name, router_id, address, interface, state, is_alive = row
    return Neighbor(
        None if name is None else _text(name),
        RouterId(parse_dotted(_text(router_id))),
        Peer(_text(interface), _address(address)),
        _text(state),
        _of_type(is_alive, bool),
    )
