"""Version 3's answers to what the shared code asks."""

from __future__ import annotations

from binascii import crc32
from collections.abc import Collection, Iterator, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, cast

from router_agent.core.addresses import Address, Family, Prefix, RouterId, dotted
from router_agent.protocols.ospf.constants import LS_INFINITY
from router_agent.protocols.ospf.lsa import (
    OPTION_EXTERNAL,
    Body,
    External,
    ExternalTerms,
    Lsa,
    LsaKey,
    Scope,
    Summary,
    Terms,
)
from router_agent.protocols.ospf.states import InterfaceState
from router_agent.protocols.ospf.v3 import descriptions, lsa, packet, trailer
from router_agent.protocols.ospf.v3.graph import Graph3, is_usable, network_id, vertex_from
from router_agent.protocols.ospf.v3.lsa import (
    LOCAL_ADDRESS,
    OPTION_TRAILER,
    OWN_OPTIONS,
    PROPAGATE,
    ExternalBody,
    InterAreaPrefixBody,
    InterAreaRouterBody,
    LsaType,
    encode_lsa,
    scope_of,
)
from router_agent.protocols.ospf.v3.packet import encode_packet, with_checksum
from router_agent.protocols.ospf.version import Bodies, Ids, Version
from router_agent.protocols.refusals import RefusedError

if TYPE_CHECKING:
    from router_agent.core.engine import Datagram
    from router_agent.protocols.keys import KeyChain
    from router_agent.protocols.ospf.area import Area
    from router_agent.protocols.ospf.graph import NetworkId, Vertex
    from router_agent.protocols.ospf.interface import Interface
    from router_agent.protocols.ospf.links import Edge, Stub
    from router_agent.protocols.ospf.packet import Header, Packet

_IP_HEADER_SIZE = 40


class Version3(Version):
    family = Family.IPV6
    all_spf_routers, all_d_routers = packet.ALL_SPF_ROUTERS, packet.ALL_D_ROUTERS
    smallest_mtu = 1280
    description_size = packet.DESCRIPTION.size
    most_links = descriptions.MOST_PREFIXES
    knows_neighbors_by_id = counts_sequence_by_type = True  # §2.11, RFC 7166 §4.1

    lsa, graph, types = lsa.Lsa, Graph3, LsaType
    router_type = LsaType.ROUTER.value
    summary_type = LsaType.INTER_AREA_PREFIX.value
    boundary_summary_type = LsaType.INTER_AREA_ROUTER.value
    external_type = LsaType.EXTERNAL.value
    nssa_type = LsaType.NSSA_EXTERNAL.value
    topology_types = (router_type, LsaType.NETWORK.value, LsaType.INTRA_AREA_PREFIX.value)
    name_types = MappingProxyType(
        {
            Scope.LINK: LsaType.LINK_INFORMATION,
            Scope.AREA: LsaType.AREA_INFORMATION,
            Scope.AS: LsaType.AS_INFORMATION,
        }
    )
    name_id = 0

    key_chain = staticmethod(trailer.key_chain)
    decode_header = staticmethod(packet.decode_header)
    decode_packet = staticmethod(packet.decode_packet)
    scope = staticmethod(scope_of)
    network_prefixes = staticmethod(descriptions.subnets)
    describe_network = staticmethod(descriptions.of_network)

    def overhead(self, keys: KeyChain) -> int:
        signature = trailer.TRAILER.size + keys.digest_size if keys.digest_size else 0
        return _IP_HEADER_SIZE + packet.HEADER.size + signature

    def encode(
        self, packet: Packet, interface: Interface, source: Address, to: Address, sequence: int
    ) -> bytes:
        keys = interface.instance.keys
        options = OWN_OPTIONS | OPTION_TRAILER * bool(keys.digest_size)
        blank = encode_packet(packet, interface.instance.router_id, interface.area.id, options)
        return (
            trailer.signed(keys, blank, source, sequence)
            if keys.digest_size
            else with_checksum(blank, source, to)
        )

    def verify(self, keys: KeyChain, header: Header, datagram: Datagram) -> int:
        if number := cast(packet.Header, header).instance_id:  # §2.4
            raise RefusedError("instance", f"the packet is for instance {number}, and ours is 0")
        return trailer.verify(keys, header, datagram)

    def election_id(self, address: Address, router_id: RouterId) -> Address:
        return Address(router_id)

    def network_id(self, election_id: Address, interface_id: int) -> NetworkId:
        return network_id(election_id, interface_id)

    def network_name(self, network: NetworkId) -> str:
        dr, interface_id = divmod(network, 1 << 32)
        return f"{dotted(dr)} interface {interface_id}"

    def addresses_of(self, router: RouterId, area: Area) -> Iterator[Address]:
        """§4.7"""
        entries = cast(Graph3, area.graph).entries(router)
        return (entry.prefix.network for entry in entries if entry.options & LOCAL_ADDRESS)

    def endpoint(self, area: Area) -> tuple[Interface, Address] | None:
        """§4.4.3.9. An area with only link-local addresses borrows one from another."""
        inside = [each for each in area.interfaces if each.state is not InterfaceState.DOWN]
        for interfaces in (inside, area.instance.interfaces.values()) if inside else ():
            for interface in sorted(interfaces, key=lambda each: not each.link.loopback):
                for address in interface.routable_addresses:
                    return interface if interface in inside else inside[0], address
        return None

    def summary(self, lsa: Lsa) -> Summary:
        if isinstance(lsa.body, InterAreaRouterBody):
            return Summary(lsa.body.router, lsa.body.metric)
        prefix, metric, options = cast(InterAreaPrefixBody, lsa.body)
        return Summary(prefix if is_usable(prefix, options) else None, metric)

    def external(self, lsa: Lsa) -> External | None:
        body = cast(ExternalBody, lsa.body)
        return (body.prefix, ExternalTerms(*body[1:5])) if is_usable(body.prefix, body.options) else None

    def propagates(self, lsa: Lsa) -> bool:
        return bool(cast(ExternalBody, lsa.body).options & PROPAGATE)

    def encode_lsa(self, key: LsaKey, sequence: int, options: int, body: Body) -> bytes:
        return encode_lsa(key, sequence, body)

    def router_key(self, router_id: RouterId) -> LsaKey:
        return self.router_type, 0, router_id

    def describe_router(self, area: Area, flags: int, links: Sequence[Edge | Stub]) -> tuple[Bodies, Vertex]:
        bodies = descriptions.of_router(area, flags, links)
        return bodies, vertex_from(list(bodies.values()))

    def describe_link(self, interface: Interface) -> None:
        has_one = interface.speaks and not interface.is_virtual
        bodies = {interface.id: descriptions.of_link(interface)} if has_one else {}
        interface.instance.originator.originate(interface.database, LsaType.LINK, bodies)

    def assign_ids(self, prefixes: Collection[Prefix], before: Ids) -> Ids:
        """Any number will do (§4.4.3.4). One made from the prefix is the same again after a restart."""
        ids = {prefix: lsa_id for prefix, lsa_id in before.items() if prefix in prefixes}
        taken = set(before.values())
        for prefix in sorted(prefix for prefix in prefixes if prefix not in ids):
            lsa_id = crc32(prefix.network.packed, prefix.length)
            while lsa_id in taken:
                lsa_id = (lsa_id + 1) & 0xFFFFFFFF
            ids[prefix] = lsa_id
            taken.add(lsa_id)
        return ids

    def summary_body(self, destination: Prefix | RouterId, metric: int) -> Body:
        if isinstance(destination, Prefix):
            return InterAreaPrefixBody(destination, metric)
        return InterAreaRouterBody(OWN_OPTIONS | OPTION_EXTERNAL, metric, destination)

    def external_body(self, prefix: Prefix, terms: Terms) -> ExternalBody:
        return ExternalBody(prefix, terms.metric_type, terms.metric, terms.forwarding, terms.tag)

    def nssa_body(self, prefix: Prefix, terms: Terms, *, propagate: bool) -> Body:
        return self.external_body(prefix, terms)._replace(options=PROPAGATE * propagate)

    def unreachable(self, body: Body) -> Body:
        has_metric = isinstance(body, InterAreaPrefixBody | InterAreaRouterBody | ExternalBody)
        return cast(ExternalBody, body)._replace(metric=LS_INFINITY) if has_metric else body
