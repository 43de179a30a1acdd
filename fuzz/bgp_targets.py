"""What the fuzzer calls. Each target takes any bytes and must not raise. The unit tests call them too."""

import contextlib
from itertools import product

from router_agent.config import parse_settings
from router_agent.core.addresses import Address, Family, InterfaceAddress, Prefix, RouterId
from router_agent.core.engine import Boot, Link
from router_agent.core.streams import Flushed, Opened, Received, Send, Stream
from router_agent.protocols.bgp import BgpEngine, attributes, update
from router_agent.protocols.bgp.attributes import Aggregator, Attributes
from router_agent.protocols.bgp.errors import SessionError
from router_agent.protocols.bgp.messages import HEADER, KEEPALIVE, Open, Type, take_message

RICH = Attributes(
    as_path=(2, 70000, (3, 4)),
    next_hop=Address.parse("10.0.1.2"),
    med=5,
    local_pref=6,
    communities=frozenset({(1, 2), (70000, 2, 3)}),
    originator_id=RouterId(7),
    cluster_list=(RouterId(8), RouterId(9)),
    is_atomic_aggregate=True,
    aggregator=Aggregator(70000, RouterId(7)),
    extended_communities=(bytes(8),),
    unknown=((99, b"ab"),),
    partial=frozenset({99}),
)
_LOCAL = InterfaceAddress.parse("10.0.1.1/24")
_NEIGHBORS = [
    {"address": "10.0.1.2", "as": 2},
    {"address": "10.0.1.3", "as": 1},
    {"address": "10.0.1.4", "as": 5},
]
_CONFIG = parse_settings({"router_id": "1.1.1.1", "bgp": {"as": 1, "neighbors": _NEIGHBORS}})


def decoders(data: bytes) -> None:
    """`data` is the body of a message. What is read must be written so that it reads the same."""
    with contextlib.suppress(SessionError):
        Open.decode(data.ljust(10, b"\0"))
    for width, is_internal in product((2, 4), (False, True)):
        try:
            announced = update.decode(data, width, is_internal, tuple(Family)).announced
        except SessionError:
            continue
        for read, prefixes in announced:
            if update.fits(encoded := attributes.encode(read, 4)):
                for message in update.announcements(encoded, prefixes):
                    ((again, _),) = update.decode(
                        message[HEADER.size :], 4, is_internal, tuple(Family)
                    ).announced
                    assert again._replace(partial=read.partial) == read


def engine(data: bytes) -> None:
    """`data` is all that the first neighbour says. The other two must get only good messages, and stay."""
    bgp = BgpEngine(_CONFIG, Boot())
    bgp.link_changed(Link("eth1", True, (_LOCAL,)), 0)
    bgp.start(0)
    first, *others = streams = [Stream("bgp", address, is_outgoing=False) for address in bgp.sessions]
    for stream in streams:
        hello = Open(bgp.sessions[stream.remote].neighbor.as_, 90, RouterId(stream.remote)).encode()
        said = data if stream is first else hello + KEEPALIVE
        for event in (Opened(stream, _LOCAL.address), Received(stream, said), Flushed(stream)):
            bgp.stream_changed(event, 0)
    bgp.tick(0)
    for output in bgp.outputs():
        unread = bytearray(output.data if isinstance(output, Send) else b"")
        while message := take_message(unread):
            assert (
                message[0] is not Type.UPDATE
                or output.stream is first
                or not update.decode(message[1], 4, True).problems
            )
    assert all(bgp.sessions[each.remote].established for each in others)


def examples() -> dict[str, list[bytes]]:
    """Good inputs for each target."""
    prefixes = [Prefix.parse("203.0.113.0/24"), Prefix.parse("20.0.0.0/8")]
    hellos = {
        width: Open(2, 90, RouterId(2), has_four_byte_as=width == 4, name="B").encode() for width in (2, 4)
    }
    updates = {
        width: next(update.announcements(attributes.encode(RICH, width), prefixes)) for width in (2, 4)
    }
    withdrawal = next(update.withdrawals(prefixes[:1]))
    return {
        "decoders": [each[HEADER.size :] for each in (*hellos.values(), *updates.values(), withdrawal)],
        "engine": [hellos[width] + KEEPALIVE + updates[width] + withdrawal for width in (2, 4)],
    }
