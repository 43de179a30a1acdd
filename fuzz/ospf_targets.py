"""What the fuzzer calls. Each target takes any bytes and must not raise. The unit tests call them too."""

from __future__ import annotations

import contextlib

from router_agent.core.engine import Datagram
from router_agent.core.settings import NetworkType
from router_agent.protocols.ospf.checksum import internet_checksum, lsa_checksum
from router_agent.protocols.ospf.constants import ALL_SPF_ROUTERS
from router_agent.protocols.ospf.lsa import Lsa, OpaqueBody
from router_agent.protocols.ospf.packet import HEADER, VERSION, Update, decode_header, decode_packet
from router_agent.protocols.refusals import MalformedError
from router_agent.simulation import Node, Simulation

SEPARATOR = b"\xfe\xed"  # between the packets of one input
_BAD_ENVELOPE = {f"dropped_{reason}" for reason in ("checksum", "authentication", "area", "router_id")}


def decoders(data: bytes) -> None:
    with contextlib.suppress(MalformedError):
        header = decode_header(data)
        packet = decode_packet(header, data)
        assert data[HEADER.size :].startswith(packet.encode())
        for raw in packet.lsas if isinstance(packet, Update) else ():
            body = Lsa(raw, 0).body
            if isinstance(body, OpaqueBody):
                assert (body.hostname() or "").isprintable()


def engine(data: bytes) -> None:
    """Give a border router packets from its neighbour: each a type byte and a body, with checksums mended.

    It must read each as far as its body, keep its way into the other area, and get over what it was told.
    """
    network = _network().run(1)
    cable = network.segments[0]
    for piece in data.split(SEPARATOR)[:8]:
        if piece:
            payload = _packet(network["R2"].config.router_id, piece[0] & 7, piece[1:])
            read = _packets_read(network["R1"])
            network.deliver(cable["R1"], Datagram("", cable["R2"].address, ALL_SPF_ROUTERS, payload))
            assert _packets_read(network["R1"]) > read, "the packet was dropped before its body was read"
            network.run((piece[0] >> 3) / 100)
    network.run(0.5)
    for node in network.nodes.values():
        node.engine.names()
        node.engine.neighbors()
    assert network.reaches("R1", "R3")
    network.run_until(lambda: network.reaches("R2", "R3") and network.reaches("R3", "R2"))


def _packets_read(node: Node) -> int:
    """Those acted on, and those refused for anything but their envelope, which `_packet` gets right."""
    return sum(
        count
        for name, count in node.engine.counters().items()
        if name.endswith("_received") or (name.startswith("dropped_") and name not in _BAD_ENVELOPE)
    )


def examples() -> dict[str, list[bytes]]:
    """Good inputs for each target to start from: all that the neighbour says in a real run."""
    network = _network()
    packets = network.capture()
    network.run(1.5)
    payloads = list(dict.fromkeys(sent.datagram.payload for sent in packets))
    return {"decoders": payloads, "engine": [payload[1:2] + payload[HEADER.size :] for payload in payloads]}


def _network() -> Simulation:
    network = Simulation()
    network.connect("R1", "R2", subnet="10.1.0.0/30", network=NetworkType.BROADCAST)
    network.connect("R1", "R2")
    network.connect("R3", "R1", area=1)
    for name in ("R2", "R3"):
        network.redistribute(name, ["172.16.0.0/16"])
    return network


def _packet(router_id: int, packet_type: int, body: bytes) -> bytes:
    if packet_type == 4 and len(body) >= 4:
        with contextlib.suppress(MalformedError):
            blanks = [raw[:16] + bytes(2) + raw[18:] for raw in Update.decode(body).lsas]
            body = Update([raw[:16] + lsa_checksum(raw).to_bytes(2) + raw[18:] for raw in blanks]).encode()
    blank = HEADER.pack(VERSION, packet_type, HEADER.size + len(body), router_id, 0, 0, 0, b"") + body
    return blank[:12] + internet_checksum(blank).to_bytes(2) + blank[14:]
