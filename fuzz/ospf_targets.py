"""What the fuzzer calls. Each target takes any bytes and must not raise. The unit tests call them too."""

from __future__ import annotations

import contextlib

from router_agent.config.settings import NetworkType
from router_agent.engine import Datagram
from router_agent.ospf.checksum import internet_checksum, lsa_checksum
from router_agent.ospf.constants import ALL_SPF_ROUTERS
from router_agent.ospf.lsa import Lsa, MalformedError, OpaqueBody
from router_agent.ospf.packet import HEADER, VERSION, Update, decode_header, decode_packet
from router_agent.simulation import Simulation

SEPARATOR = b"\xfe\xed"  # between the packets of one input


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
    """Give a border router packets from its neighbour: each a type byte and a body, with checksums mended."""
    network = _network().run(1)
    cable = network.segments[0]
    for piece in data.split(SEPARATOR)[:8]:
        if piece:
            payload = _packet(network["R2"].config.router_id, piece[0] & 7, piece[1:])
            network.deliver(cable["R1"], Datagram("", cable["R2"].address, ALL_SPF_ROUTERS, payload))
            network.run((piece[0] >> 3) / 100)
    network.run(0.5)
    for node in network.nodes.values():
        node.engine.names()
        node.engine.neighbors()
    assert network["R1"].route("10.255.0.1/32")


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
    if packet_type == 4:
        with contextlib.suppress(MalformedError):
            if len(body) >= 4:
                blanks = [raw[:16] + bytes(2) + raw[18:] for raw in Update.decode(body).lsas]
                body = Update(
                    [raw[:16] + lsa_checksum(raw).to_bytes(2) + raw[18:] for raw in blanks]
                ).encode()
    blank = HEADER.pack(VERSION, packet_type, HEADER.size + len(body), router_id, 0, 0, 0, b"") + body
    return blank[:12] + internet_checksum(blank).to_bytes(2) + blank[14:]
