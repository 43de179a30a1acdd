"""Version 2's answers to what the shared code asks."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from types import MappingProxyType
from typing import TYPE_CHECKING, cast

from router_agent.core.addresses import (
    Address,
    Dotted,
    Family,
    InterfaceAddress,
    Prefix,
    RouterId,
    dotted,
    mask_of,
)
from router_agent.protocols.keys import KeyChain
from router_agent.protocols.ospf.constants import LS_INFINITY
from router_agent.protocols.ospf.graph import NetworkId, Vertex, network_vertex
from router_agent.protocols.ospf.links import Edge, Stub
from router_agent.protocols.ospf.lsa import (
    Body,
    External,
    LinkStateId,
    LinkType,
    Lsa,
    LsaKey,
    Scope,
    Summary,
    Terms,
)
from router_agent.protocols.ospf.v2 import authentication, lsa, packet
from router_agent.protocols.ospf.v2.graph import Graph2, router_vertex
from router_agent.protocols.ospf.v2.lsa import (
    OPAQUE_TYPES,
    OPTION_OPAQUE,
    ROUTER_INFORMATION_ID,
    ExternalBody,
    LsaType,
    NetworkBody,
    NssaBody,
    RouterBody,
    RouterLink,
    SummaryBody,
    encode_lsa,
    prefix_of,
)
from router_agent.protocols.ospf.version import Bodies, Ids, Version

if TYPE_CHECKING:
    from router_agent.core.engine import Datagram
    from router_agent.core.settings import Config
    from router_agent.protocols.ospf.area import Area
    from router_agent.protocols.ospf.instance import Instance
    from router_agent.protocols.ospf.interface import Interface
    from router_agent.protocols.ospf.packet import Header, Packet

_IP_HEADER_SIZE = 20
_SCOPES: dict[int, Scope] = dict.fromkeys(LsaType, Scope.AREA) | {
    LsaType.OPAQUE_LINK: Scope.LINK,
    LsaType.NSSA_EXTERNAL: Scope.NSSA,
    LsaType.EXTERNAL: Scope.AS,
    LsaType.OPAQUE_AS: Scope.AS,
}


class Version2(Version):
    family = Family.IPV4
    all_spf_routers, all_d_routers = packet.ALL_SPF_ROUTERS, packet.ALL_D_ROUTERS
    smallest_mtu = 576
    description_size = packet.DESCRIPTION.size
    description_options = OPTION_OPAQUE
    most_links = 5_000
    knows_neighbors_by_id = counts_sequence_by_type = False

    lsa, graph, types = lsa.Lsa, Graph2, LsaType
    router_type = LsaType.ROUTER.value
    summary_type = LsaType.SUMMARY.value
    boundary_summary_type = LsaType.ASBR_SUMMARY.value
    external_type = LsaType.EXTERNAL.value
    nssa_type = LsaType.NSSA_EXTERNAL.value
    topology_types = (router_type, LsaType.NETWORK.value)
    opaque_types = OPAQUE_TYPES
    name_types = MappingProxyType({_SCOPES[kind]: kind for kind in sorted(OPAQUE_TYPES)})
    name_id = ROUTER_INFORMATION_ID

    decode_header = staticmethod(packet.decode_header)
    decode_packet = staticmethod(packet.decode_packet)
    hello_mask = staticmethod(packet.hello_mask)
    encode_lsa = staticmethod(encode_lsa)

    def key_chain(self, config: Config) -> KeyChain:
        return KeyChain(config.security)

    def overhead(self, keys: KeyChain) -> int:
        return _IP_HEADER_SIZE + packet.HEADER.size + keys.digest_size

    def encode(
        self, packet: Packet, interface: Interface, source: Address, to: Address, sequence: int
    ) -> bytes:
        instance = interface.instance
        return authentication.encode_signed(
            instance.keys, packet, instance.router_id, interface.area.id, sequence
        )

    def verify(self, keys: KeyChain, header: Header, datagram: Datagram) -> int:
        assert isinstance(header, packet.Header)
        return authentication.verify(keys, header, datagram.payload)

    def mask(self, own: InterfaceAddress) -> Dotted:
        return mask_of(own.own_length)

    def election_id(self, address: Address, router_id: RouterId) -> Address:
        return address

    def network_id(self, election_id: Address, interface_id: int) -> NetworkId:
        return election_id

    def network_name(self, network: NetworkId) -> str:
        return dotted(network)

    def network_prefixes(self, interface: Interface) -> list[Prefix]:
        return [own.prefix for own in interface.sources if own.own_length < 32]

    def addresses_of(self, router: RouterId, area: Area) -> Iterator[Address]:
        """That of its interface towards us (§16.1, step 4). On unnumbered links it has only host routes."""
        found = area.database.lsas.get(self.router_key(router))
        links = found.body.links if found and isinstance(found.body, RouterBody) else ()
        near = {hop.network: 0 for hop in area.tree.first_hops}
        ends = [
            (network_vertex(link.id) if link.type == LinkType.TRANSIT else link.id, link.data)
            for link in links
            if link.type != LinkType.STUB
        ]
        distance = area.tree.distance | near
        yield from (
            Address(data) for _, data in sorted((distance[v], data) for v, data in ends if v in distance)
        )
        yield from (
            prefix.network for prefix, _ in area.graph.vertices[router].prefixes if prefix.length == 32
        )

    def scope(self, lsa_type: int) -> Scope | None:
        return _SCOPES.get(lsa_type)

    def summary(self, lsa: Lsa) -> Summary:
        (kind, lsa_id, _), (mask, metric) = lsa.key, cast(SummaryBody, lsa.body)
        return Summary(prefix_of(lsa_id, mask) if kind == self.summary_type else RouterId(lsa_id), metric)

    def external(self, lsa: Lsa) -> External | None:
        body = lsa.body
        terms = body if type(body) is ExternalBody else cast(NssaBody, body).external
        prefix = prefix_of(lsa.key[1], terms.mask)
        return prefix and (prefix, terms)

    def propagates(self, lsa: Lsa) -> bool:
        return cast(NssaBody, lsa.body).propagate

    def is_left_by(self, instance: Instance, lsa: Lsa) -> bool:
        return type(lsa.body) is NetworkBody and instance.has_address(Address(lsa.key[1]))

    def router_key(self, router_id: RouterId) -> LsaKey:
        return self.router_type, router_id, router_id

    def describe_router(self, area: Area, flags: int, links: Sequence[Edge | Stub]) -> tuple[Bodies, Vertex]:
        body = RouterBody(flags, tuple(dict.fromkeys(map(_router_link, links))))
        return {(self.router_type, area.instance.router_id): body}, router_vertex(body)

    def describe_network(self, interface: Interface, routers: tuple[RouterId, ...]) -> Bodies:
        return {(LsaType.NETWORK, interface.address): NetworkBody(interface.mask, routers)}

    def assign_ids(self, prefixes: Collection[Prefix], before: Ids) -> Ids:
        return assign_ids(prefixes, before)

    def summary_body(self, destination: Prefix | RouterId, metric: int) -> Body:
        return SummaryBody(mask_of(destination.length) if isinstance(destination, Prefix) else 0, metric)

    def external_body(self, prefix: Prefix, terms: Terms) -> Body:
        return _external_body(prefix.length, terms)

    def nssa_body(self, prefix: Prefix, terms: Terms, *, propagate: bool) -> Body:
        return NssaBody(_external_body(prefix.length, terms), propagate)

    def unreachable(self, body: Body) -> Body:
        if isinstance(body, NssaBody):
            return body._replace(external=body.external._replace(metric=LS_INFINITY))
        return body._replace(metric=LS_INFINITY) if isinstance(body, SummaryBody | ExternalBody) else body


def _router_link(link: Edge | Stub) -> RouterLink:
    if isinstance(link, Stub):
        return RouterLink(LinkType.STUB, link.prefix.network, mask_of(link.prefix.length), link.cost)
    return RouterLink(link.type, link.far_end, link.local, link.cost)


@lru_cache(maxsize=256)  # thousands of prefixes share a few bodies
def _external_body(length: int, terms: Terms) -> ExternalBody:
    return ExternalBody(mask_of(length), terms.metric_type, terms.metric, terms.forwarding, terms.tag)


def assign_ids(prefixes: Collection[Prefix], before: Ids) -> Ids:
    """A prefix's id is its network, with host bits set where that is taken (§E).

    A host route has no choice, and the default route's id is always 0.0.0.0 (§12.4.4).
    """
    ids: dict[Prefix, LinkStateId] = {
        prefix: prefix.network for prefix in prefixes if prefix.length in (0, 32)
    }
    taken = set(ids.values())
    for prefix, lsa_id in before.items():
        if prefix in prefixes and lsa_id not in taken:
            ids[prefix] = lsa_id
            taken.add(lsa_id)
    for prefix in sorted(prefix for prefix in prefixes if prefix not in ids):
        lsa_id = prefix.network
        if lsa_id in taken:
            highest_first = range(lsa_id + (1 << 32 - prefix.length) - 1, lsa_id, -1)
            lsa_id = next((each for each in highest_first if each not in taken), lsa_id)
        if lsa_id not in taken:
            ids[prefix] = lsa_id
            taken.add(lsa_id)
    return ids
