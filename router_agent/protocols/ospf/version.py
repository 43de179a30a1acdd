"""All that the two versions of OSPF do differently (RFC 5340 §2). The rest of the package asks this."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from enum import IntEnum
from typing import TYPE_CHECKING, TypeAlias

from router_agent.protocols.ospf.lsa import Body, LinkStateId

if TYPE_CHECKING:
    from router_agent.core.addresses import Address, Dotted, Family, InterfaceAddress, Prefix, RouterId
    from router_agent.core.engine import Datagram
    from router_agent.core.settings import Config
    from router_agent.protocols.keys import KeyChain
    from router_agent.protocols.ospf.area import Area
    from router_agent.protocols.ospf.graph import Graph, NetworkId, Vertex
    from router_agent.protocols.ospf.instance import Instance
    from router_agent.protocols.ospf.interface import Interface
    from router_agent.protocols.ospf.links import Edge, Stub
    from router_agent.protocols.ospf.lsa import External, Lsa, LsaKey, Scope, Summary, Terms
    from router_agent.protocols.ospf.packet import Header, Packet

Bodies: TypeAlias = dict[tuple[int, LinkStateId], Body]
"""LSAs to originate, by type and link state id."""

Ids: TypeAlias = Mapping["Prefix", LinkStateId]


class Version(ABC):
    """It has no state. A method that is not abstract serves the version that has nothing to add."""

    family: Family
    all_spf_routers: Address
    all_d_routers: Address
    smallest_mtu: int
    description_size: int  # without the LSA headers
    description_options: int = 0
    most_links: int  # so that an LSA with all of ours fits one IP packet
    knows_neighbors_by_id: bool  # on every type of link, and not just on a point-to-point one
    counts_sequence_by_type: bool  # whether packets of different types may overtake each other

    lsa: type[Lsa]
    graph: type[Graph]
    types: type[IntEnum]  # the LSA types that have a name
    router_type: int
    summary_type: int
    boundary_summary_type: int
    external_type: int
    nssa_type: int
    topology_types: Collection[int]  # those that make up the graph
    opaque_types: Collection[int] = ()  # only for neighbours that set the `description_options`
    name_types: Mapping[Scope, int]  # of the Router Information LSA (RFC 7770)
    name_id: LinkStateId

    # Packets

    @abstractmethod
    def key_chain(self, config: Config) -> KeyChain: ...

    @abstractmethod
    def overhead(self, keys: KeyChain) -> int:
        """The bytes of an IP packet that are not the OSPF packet's body."""

    @abstractmethod
    def encode(
        self, packet: Packet, interface: Interface, source: Address, to: Address, sequence: int
    ) -> bytes:
        """With the cryptographic `sequence` number, where packets are signed."""

    @abstractmethod
    def decode_header(self, data: bytes) -> Header: ...

    @abstractmethod
    def verify(self, keys: KeyChain, header: Header, datagram: Datagram) -> int:
        """The packet's cryptographic sequence number, or 0 if it needs none. Raises RefusedError."""

    @abstractmethod
    def decode_packet(self, header: Header, data: bytes) -> Packet: ...

    # Links

    def mask(self, own: InterfaceAddress) -> Dotted:
        """What a hello from this address carries."""
        return 0

    def hello_mask(self, data: bytes) -> Dotted | None:
        """The same of a packet that is yet to be checked."""
        return None

    @abstractmethod
    def election_id(self, address: Address, router_id: RouterId) -> Address:
        """How hellos name a router as the designated one."""

    @abstractmethod
    def network_id(self, election_id: Address, interface_id: int) -> NetworkId:
        """Of the network that has this designated router."""

    @abstractmethod
    def network_name(self, network: NetworkId) -> str: ...

    @abstractmethod
    def network_prefixes(self, interface: Interface) -> list[Prefix]:
        """Those of a broadcast interface that the designated router advertises."""

    @abstractmethod
    def addresses_of(self, router: RouterId, area: Area) -> Iterable[Address]:
        """Where a virtual link through this area may send its packets, the best first."""

    def endpoint(self, area: Area) -> tuple[Interface, Address] | None:
        """An address of ours that virtual links need advertised in their transit area."""
        return None

    # Reading LSAs

    @abstractmethod
    def scope(self, lsa_type: int) -> Scope | None:
        """None: LSAs of this type are not kept."""

    @abstractmethod
    def summary(self, lsa: Lsa) -> Summary: ...

    @abstractmethod
    def external(self, lsa: Lsa) -> External | None:
        """What an external-LSA or an NSSA-LSA offers, if a route may lead there."""

    @abstractmethod
    def propagates(self, lsa: Lsa) -> bool:
        """Whether an NSSA-LSA asks to be translated: its P-bit."""

    def is_left_by(self, instance: Instance, lsa: Lsa) -> bool:
        """Whether we originated it under another router id (§13.4)."""
        return False

    # Writing LSAs

    @abstractmethod
    def encode_lsa(self, key: LsaKey, sequence: int, options: int, body: Body) -> bytes: ...

    @abstractmethod
    def router_key(self, router_id: RouterId) -> LsaKey: ...

    @abstractmethod
    def describe_router(self, area: Area, flags: int, links: Sequence[Edge | Stub]) -> tuple[Bodies, Vertex]:
        """Our LSAs, and the vertex that others make of them."""

    @abstractmethod
    def describe_network(self, interface: Interface, routers: tuple[RouterId, ...]) -> Bodies: ...

    def describe_link(self, interface: Interface) -> None:  # noqa: B027
        """Originate what only the neighbours on a link are told."""

    @abstractmethod
    def assign_ids(self, prefixes: Collection[Prefix], before: Ids) -> Ids:
        """A link state id for each prefix. One that had an id keeps it, so that no route is withdrawn."""

    @abstractmethod
    def summary_body(self, destination: Prefix | RouterId, metric: int) -> Body: ...

    @abstractmethod
    def external_body(self, prefix: Prefix, terms: Terms) -> Body: ...

    @abstractmethod
    def nssa_body(self, prefix: Prefix, terms: Terms, *, propagate: bool) -> Body: ...

    @abstractmethod
    def unreachable(self, body: Body) -> Body:
        """The same with an infinite metric, if it has a metric."""
