"""What the fuzzer calls. Each target takes any bytes and must not raise. The unit tests call them too."""

from __future__ import annotations

import contextlib
from dataclasses import replace
from functools import partial

from router_agent.core.addresses import Address, AreaId, Family, Prefix
from router_agent.core.engine import Datagram
from router_agent.core.settings import AreaSettings, NetworkType
from router_agent.protocols.ospf.checksum import internet_checksum
from router_agent.protocols.ospf.lsa import OpaqueBody, with_checksum
from router_agent.protocols.ospf.packet import Update
from router_agent.protocols.ospf.v2 import packet as v2
from router_agent.protocols.ospf.v2.version import Version2
from router_agent.protocols.ospf.v3 import packet as v3
from router_agent.protocols.ospf.v3.version import Version3
from router_agent.protocols.ospf.version import Version
from router_agent.protocols.refusals import MalformedError
from router_agent.simulation import Node, Simulation
from router_agent.simulation.simulation import LAB_SETTINGS

SEPARATOR = b"\xfe\xed"  # between the packets of one input
_BAD_ENVELOPE = {f"dropped_{reason}" for reason in ("checksum", "authentication", "area", "router_id")}
_NSSA = AreaId(2)
_VERSIONS = {"": (Version2(), v2), "3": (Version3(), v3)}  # by what their targets' names end in


def _decoders(name: str, data: bytes) -> None:
    version, codec = _VERSIONS[name]
    with contextlib.suppress(MalformedError):
        header = version.decode_header(data)
        packet = version.decode_packet(header, data)
        again = data[: codec.HEADER.size] + codec.encode_body(packet)
        assert version.decode_packet(header, again) == packet
        for raw in packet.lsas if isinstance(packet, Update) else ():
            body = version.lsa(raw, 0).body
            if isinstance(body, OpaqueBody):
                assert (body.hostname() or "").isprintable()


def _engine(name: str, area: AreaId, data: bytes) -> None:
    """Give a border router packets from its neighbour: each a type byte and a body, with checksums mended.

    It must read each as far as its body, keep its way into the other area, and get over what it was told.
    """
    version, _ = _VERSIONS[name]
    network = _network(version, area).run(5 if name else 1)
    cable, (protocol,) = network.segments[0], network["R1"].config.shares
    source = cable["R2"].link.addresses[-1].address
    for piece in data.split(SEPARATOR)[:8]:
        if piece:
            payload = _packet(
                version, (network["R2"].config.router_id, area), source, piece[0] & 7, piece[1:]
            )
            read = _packets_read(network["R1"])
            network.deliver(cable["R1"], Datagram("", source, version.all_spf_routers, payload).of(protocol))
            assert _packets_read(network["R1"]) > read, "the packet was dropped before its body was read"
            network.run((piece[0] >> 3) / 100)
    network.run(0.5)
    for node in network.nodes.values():
        node.engine.names()
        node.engine.neighbors()
    assert network.reaches("R1", "R3")
    network.run_until(lambda: network.reaches("R2", "R3") and network.reaches("R3", "R2"))


decoders, decoders3 = partial(_decoders, ""), partial(_decoders, "3")
engine, engine3 = partial(_engine, "", AreaId(0)), partial(_engine, "3", AreaId(0))
nssa, nssa3 = partial(_engine, "", _NSSA), partial(_engine, "3", _NSSA)


def _packets_read(node: Node) -> int:
    """Those acted on, and those refused for anything but their envelope, which `_packet` gets right."""
    return sum(
        count
        for name, count in node.engine.counters().items()
        if name.endswith("_received") or (name.startswith("dropped_") and name not in _BAD_ENVELOPE)
    )


def examples() -> dict[str, list[bytes]]:
    """Good inputs for each target to start from: all that the neighbour says in a real run."""
    found = {}
    for name, (version, codec) in _VERSIONS.items():
        for target, area in (("engine", AreaId(0)), ("nssa", _NSSA)):
            network = _network(version, area)
            packets = network.capture()
            network.run(5.5 if name else 1.5)  # only a /30 elects at once
            payloads = list(dict.fromkeys(sent.datagram.payload for sent in packets))
            found[target + name] = [payload[1:2] + payload[codec.HEADER.size :] for payload in payloads]
            found["decoders" + name] = found.get("decoders" + name, []) + payloads
    return found


def _network(version: Version, area: AreaId) -> Simulation:
    """R1 joins R2's area to R3's. One of the two is the backbone."""
    ranges = tuple(map(Prefix.parse, ("10.1.0.0/16", "2001:db8::/46")))
    ospf = replace(LAB_SETTINGS.ospf, areas=(AreaSettings(_NSSA, nssa=True, ranges=ranges),))
    network = Simulation(settings=replace(LAB_SETTINGS, families=(version.family,), ospf=ospf))
    network.connect("R1", "R2", subnet="10.1.0.0/30", network=NetworkType.BROADCAST, area=area)
    network.connect("R1", "R2", area=area)
    network.connect("R3", "R1", area=0 if area else 1)
    for name in ("R2", "R3"):
        network.redistribute(name, ["172.16.0.0/16", "2001:db8:e::/48"])
    return network


def _packet(
    version: Version, sender: tuple[int, int], source: Address, packet_type: int, body: bytes
) -> bytes:
    """`sender` is a router id and an area."""
    if packet_type == 4 and len(body) >= 4:
        with contextlib.suppress(MalformedError):
            body = Update(
                [with_checksum(raw[:16] + bytes(2) + raw[18:]) for raw in Update.decode(body).lsas]
            ).encode()
    if version.family is Family.IPV6:
        blank = v3.HEADER.pack(v3.VERSION, packet_type, v3.HEADER.size + len(body), *sender, 0, 0) + body
        return v3.with_checksum(blank, source, version.all_spf_routers)
    blank = v2.HEADER.pack(v2.VERSION, packet_type, v2.HEADER.size + len(body), *sender, 0, 0, b"") + body
    return blank[:12] + internet_checksum(blank).to_bytes(2) + blank[14:]
