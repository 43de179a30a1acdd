"""Works out the BGP sessions: eBGP on the links between ASes, and iBGP within each."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain, combinations, product

from router_agent.core.bgp_settings import Relationship
from router_lab.files.yaml_file import YamlFile
from router_lab.topology.bgp import BgpEnd, BgpSession
from router_lab.topology.domains import Domains
from router_lab.topology.families import Address, Family
from router_lab.topology.plan import IPV4_ONLY, Link, Protocol, Role
from router_lab.topology.schema import TopologySpec
from router_lab.topology.sections import PEERS, RelationshipSpec

MOST_NEIGHBORS = 256  # of one router, which is the agent's limit
MOST_SESSIONS = 60_000


class Sessions:
    """Those of one topology, in the file's order."""

    def __init__(
        self,
        file: YamlFile,
        spec: TopologySpec,
        links: Mapping[str, Link],
        loopbacks: Mapping[str, Address],
        family: Family,
    ) -> None:
        self._no_igp = {Protocol.NONE, *(IPV4_ONLY if family is Family.IPV6 else ())}
        self._file, self._spec, self._loopbacks = file, spec, loopbacks
        self._links = list(links.values())
        self._as_of = {
            name: node.as_ for name, node in spec.nodes.items() if node.as_ and node.role is Role.ROUTER
        }

    def all(self) -> tuple[BgpSession, ...]:
        self._check_keys()
        if not self._as_of:
            return ()
        self._check_that_no_igp_joins_ases()
        domains = self._joined(lambda link: True)
        found: list[BgpSession] = []
        counts: Counter[str] = Counter()
        on_links = set()
        for session in chain(self._on_links(domains), self._between_loopbacks(domains)):
            pair = frozenset((session.local.node, session.remote.node))
            if session.link is not None:
                on_links.add(pair)
            elif pair in on_links:
                continue
            found.append(session)
            counts.update(pair)
            self._check_limits(session, counts, len(found))
        return tuple(found)

    def _check_keys(self) -> None:
        for name, node in self._spec.nodes.items():
            stated = {"as": node.as_, "announce": node.announce, "route_reflector": node.route_reflector}
            for key in (key for key, value in stated.items() if value and name not in self._as_of):
                why = 'needs an "as"' if node.role is Role.ROUTER else "is a client, which runs no BGP"
                self._file.complain(("nodes", name, key), f'"{name}" has "{key}", but it {why}.')
        for index, link in enumerate(self._spec.links):
            named = isinstance(link.relationship, RelationshipSpec) and link.relationship.node
            if named and not (named in link.nodes and named in self._as_of):
                message = f'"{named}" is not a router with an "as" on link "{self._links[index].name}".'
                self._file.complain(("links", index, "relationship"), message)

    def _check_limits(self, session: BgpSession, counts: Counter[str], total: int) -> None:
        busiest = max(session.local.node, session.remote.node, key=counts.__getitem__)
        if counts[busiest] > MOST_NEIGHBORS:
            problem = f'"{busiest}" would have more than {MOST_NEIGHBORS} BGP neighbours'
        elif total > MOST_SESSIONS:
            problem = f"the lab would have more than {MOST_SESSIONS:,} BGP sessions"
        else:
            return
        advice = ' Give a few routers of its AS "route_reflector: true".' * (session.link is None)
        self._file.complain(("nodes", busiest), f"{problem}.{advice}")
        raise self._file.error()

    def _joined(self, counts: Callable[[int], bool]) -> Domains:
        """The sets of routers that an IGP joins, over the links that count."""
        sets = Domains()
        for index, link in enumerate(self._links):
            if counts(index):
                on = self._spec.protocols.on
                sets.join(*(end.node for end in link.ends if on(index, end.node) not in self._no_igp))
        return sets

    def _check_that_no_igp_joins_ases(self) -> None:
        """That happens when a router lacks its `as`. A link that states its protocol is meant so."""
        order = {name: number for number, name in enumerate(self._spec.nodes)}
        for members in self._joined(lambda link: not self._spec.links[link].protocol).sets():
            numbers = sorted({self._as_of[name] for name in members if name in self._as_of})
            lacking = [name for name in members if not (name in self._as_of or self._spec.nodes[name].config)]
            if numbers[1:] and lacking:
                name = min(lacking, key=order.__getitem__)
                joins = f"so one IGP would join AS {numbers[0]} and AS {numbers[1]}"
                self._file.complain(("nodes", name), f'"{name}" has no "as", {joins}. Give it one.')

    def _on_links(self, domains: Domains) -> Iterator[BgpSession]:
        """Two routers of one AS use a link's addresses if it says so, or they cannot use their loopbacks."""
        for link, stated in zip(self._links, self._spec.links, strict=True):
            ends = [
                self._end(end.node, (end.is_unnumbered and end.link_local) or end.address.ip, end.name)
                for end in link.ends
                if end.node in self._as_of and stated.is_routed(end.node)
            ]
            # Two routers can use their loopbacks if both have one, and one IGP joins them.
            reach = {end.node: domains[end.node] for end in ends if end.node in self._loopbacks}
            for one, other in combinations(ends, 2):
                if one.asn != other.asn:
                    relationship = self._relationship(stated.relationship, one, other)
                    yield BgpSession(one, other, link.name, relationship)
                elif stated.ibgp or one.node not in reach or reach[one.node] != reach.get(other.node):
                    yield BgpSession(one, other, link.name)

    def _relationship(
        self, stated: RelationshipSpec | str | None, one: BgpEnd, other: BgpEnd
    ) -> Relationship | None:
        """What `other` is to `one`. On a link of several ASes, those that are not named are peers."""
        if not isinstance(stated, RelationshipSpec):
            return Relationship.PEER if stated == PEERS else None
        named = self._as_of.get(stated.node)
        its_part, the_others = Relationship.CUSTOMER, Relationship.PROVIDER
        if stated.provider:
            its_part, the_others = the_others, its_part
        return its_part if other.asn == named else the_others if one.asn == named else Relationship.PEER

    def _between_loopbacks(self, domains: Domains) -> Iterator[BgpSession]:
        groups: dict[tuple[int, str], list[BgpEnd]] = defaultdict(list)
        for name, asn in self._as_of.items():
            if loopback := self._loopbacks.get(name):
                groups[asn, domains[name]].append(self._end(name, loopback))
        for members in groups.values():
            yield from (BgpSession(one, other, None) for one, other in _internal_pairs(members))

    def _end(self, node: str, address: Address, interface: str | None = None) -> BgpEnd:
        return BgpEnd(node, address, self._as_of[node], self._spec.nodes[node].route_reflector, interface)


def _internal_pairs(members: Sequence[BgpEnd]) -> Iterator[tuple[BgpEnd, BgpEnd]]:
    """A full mesh, or a mesh of the reflectors with every other router a client of each (RFC 4456)."""
    reflectors = [end for end in members if end.is_reflector]
    yield from combinations(reflectors or members, 2)
    yield from product(reflectors, (end for end in members if not end.is_reflector))
