"""Each check looks at one node once, and returns a line for each way in which it is not as expected."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from ipaddress import ip_interface
from typing import TypeAlias

from testinfra.host import Host

from router_agent.core.settings import NetworkType
from router_lab.analysis import Adjacency, Expected, Hop, Route
from router_lab.analysis.routes import DISCARD, EBGP, IBGP, UNNUMBERED
from router_lab.observe import kernel
from router_lab.observe.added_addresses import added_prefixes, planned_addresses
from router_lab.observe.daemons import READERS, reader_of
from router_lab.observe.daemons.agent import ask
from router_lab.observe.daemons.reader import Neighbor
from router_lab.observe.kernel import KernelRoute
from router_lab.observe.session_check import address_of
from router_lab.observe.sessions import daemon_state
from router_lab.topology import BgpSession, Daemon, Interface, Node, Plan, Protocol
from router_lab.topology.families import (
    Family,
    Network,
    family_of,
    host_route,
)

Check: TypeAlias = Callable[[Expected, Node, Host], Iterable[str]]
KernelTable: TypeAlias = Mapping[Network, Sequence[KernelRoute]]


def mismatch(node: Node, what: str, expected: object, found: object) -> str:
    return f"{node.name}: {what}: expected {expected}, found {found}"


def _listed(items: Iterable[object], otherwise: str) -> str:
    return " + ".join(sorted(map(str, items))) or otherwise


def agent_settings(expected: Expected, node: Node, host: Host) -> Iterator[str]:
    """The settings that no route of an idle network would betray."""
    assert node.routing is not None
    status = ask(host, "status")["data"]
    wanted = {"security": node.routing.security.mode, "cost_mode": node.routing.cost_mode}
    for setting, value in wanted.items():
        if status[setting] != value:
            yield mismatch(node, setting, value, status[setting])


def addresses(expected: Expected, node: Node, host: Host) -> Iterator[str]:
    """A user may add addresses, but none that the plan has for another place or with another length."""
    wanted = {interface.name: {interface.address} for interface in node.interfaces}
    wanted["lo"] = {ip_interface(node.loopback)} if node.loopback else set()
    found = kernel.addresses(host, node.family)
    for own in node.interfaces if node.family is Family.IPV6 else ():
        wanted[own.name].add(link_local := ip_interface(f"{own.link_local}/64"))
        if own in expected.tracer.no_carrier:  # Linux takes it from an interface that is shut
            found.setdefault(own.name, set()).add(link_local)
    for name, planned in wanted.items():
        present = {address for address in found.get(name, ()) if not address.ip.is_loopback}
        added = {address.ip for address in present - planned}
        if planned - present or (added and added & planned_addresses(expected.plan)):
            yield mismatch(node, f"address of {name}", _listed(planned, "none"), _listed(present, "none"))


def virtual_addresses(expected: Expected, node: Node, host: Host) -> Iterator[str]:
    """The VRRP master holds its link's virtual address, and no other router does."""
    found = kernel.addresses(host, node.family)
    for own in vrrp_interfaces(expected, node):
        vrrp = expected.plan.links[own.link].vrrp
        assert vrrp is not None
        should, does = bool(expected.virtual_addresses(own)), vrrp.address in found.get(own.name, ())
        if should != does:
            wanted, seen = ("the master" if holds else "not the master" for holds in (should, does))
            yield mismatch(node, f"VRRP for {vrrp.address.ip} on {own.name}", wanted, seen)


def vrrp_interfaces(expected: Expected, node: Node) -> list[Interface]:
    links = expected.plan.links
    return [own for own in node.interfaces if (vrrp := links[own.link].vrrp) and own in vrrp.members]


def neighbors(expected: Expected, node: Node, host: Host) -> Iterator[str]:
    reader, ports = reader_of(node), {own.name for own in node.interfaces}  # a virtual link has none
    found = {
        (each.interface, each.address): each for each in reader.neighbors(host) if each.interface in ports
    }
    wanted = {(each.local.name, each.remote.next_hop): each for each in expected.adjacencies(node.name)}
    mismatches = []
    for place in sorted(found.keys() | wanted.keys()):
        what, neighbor, adjacency = f"neighbour {place[1]} on {place[0]}", found.get(place), wanted.get(place)
        protocol = node.protocol_on(place[0])
        states = ("Full", "2-Way") if protocol is Protocol.OSPF else ("Up",)
        if adjacency is None:
            if not reader.lists_lost_neighbors or protocol is Protocol.OSPF:
                mismatches.append(
                    mismatch(node, what, "none", f"{found[place].router_id} ({found[place].state})")
                )
            continue
        peer = expected.plan.nodes[adjacency.remote.node]
        if neighbor is None:
            if not expected.may_go_unnoticed(adjacency.remote):
                mismatches.append(mismatch(node, what, peer.name, "none"))
        elif protocol is Protocol.RIP and not node.daemon is peer.daemon is Daemon.AGENT:
            continue  # it carries no id or name; only agents tell each other theirs
        elif peer.daemon not in READERS:
            continue  # what a custom daemon calls itself is its own affair
        elif protocol is not Protocol.ISIS and neighbor.router_id != peer.router_id:
            mismatches.append(mismatch(node, f"router id of {what}", peer.router_id, neighbor.router_id))
        elif neighbor.state not in states:
            mismatches.append(
                mismatch(node, f"state of {peer.name} on {place[0]}", " or ".join(states), neighbor.state)
            )
        elif reader.shows_names and reader_of(peer).shows_names and neighbor.name != peer.hostname:
            mismatches.append(mismatch(node, f"name of {what}", peer.hostname, neighbor.name))
    if mismatches:
        yield from mismatches
        yield from (f"{node.name} says: {complaint}" for complaint in reader.complaints(host))
    else:
        yield from _too_few_full(expected, node, [(wanted[p], found[p]) for p in wanted if p in found])


def _too_few_full(expected: Expected, node: Node, pairs: list[tuple[Adjacency, Neighbor]]) -> Iterator[str]:
    """On a broadcast link a router is Full with at least the DR and the BDR; elsewhere, with all."""
    for interface in (own for own in node.interfaces if node.protocol_on(own.name) is Protocol.OSPF):
        settings = node.settings_of(interface.name)
        here = [(adjacency.remote, neighbor) for adjacency, neighbor in pairs if adjacency.local == interface]
        least = len(here)
        if settings and settings.network is NetworkType.BROADCAST:
            theirs = [expected.plan.nodes[end.node].settings_of(end.name) for end, _ in here]
            eligible = sum(1 for each in theirs if each and each.priority)
            least = least if settings.priority and eligible < 2 else min(2, eligible)
        if (full := sum(neighbor.state == "Full" for _, neighbor in here)) < least:
            yield mismatch(node, f"Full neighbours on {interface.name}", f"at least {least}", full)


def bgp_sessions(expected: Expected, node: Node, host: Host) -> Iterator[str]:
    """Each planned session is up or down as it should be, with BFD where it has that. No other is up."""
    sessions = {(each.protocol, each.peer): each for each in daemon_state(node, host).sessions}
    wanted = set(expected.bgp_sessions(node.name))
    for session in node.bgp_sessions:
        peer = str(session.remote.address)
        what, found = f"session with {session.remote.node} at {peer}", sessions.pop(("BGP", peer), None)
        if session.is_unnumbered:  # FRR names it after its interface
            found = sessions.pop(("BGP", session.local.interface or ""), found)
        if session not in wanted:
            if found and found.is_up and session not in expected.optional_bgp_sessions:
                yield mismatch(node, f"BGP {what}", "down", found.state)
        elif not (found and found.is_up):
            yield mismatch(node, f"BGP {what}", "Established", found.state if found else "none")
        elif _has_bfd(expected, session) and not ((bfd := sessions.get(("BFD", peer))) and bfd.is_up):
            yield mismatch(node, f"BFD for the BGP {what}", "Up", bfd.state if bfd else "none")
    for (protocol, peer), other in sessions.items():
        family = family_of(address) if (address := address_of(other)) else Family.IPV6
        is_of_another_view = family is not node.family and family in expected.plan.families
        if protocol == "BGP" and other.is_up and not is_of_another_view:
            yield mismatch(node, f"BGP session with {peer}", "none", other.state)


def _has_bfd(expected: Expected, session: BgpSession) -> bool:
    def asks_for_it(node: Node) -> bool:
        neighbor, config = node.bgp_neighbor(session), node.routing
        on_link = (own.name for own in node.interfaces if own.link == session.link)
        return bool(config and neighbor and neighbor.bfd and any(map(config.has_bfd_on, on_link)))

    return all(asks_for_it(expected.plan.nodes[end.node]) for end in (session.local, session.remote))


def stable_state(expected: Expected, node: Node, host: Host) -> Iterator[str]:
    """The other checks leave out a prefix that oscillates."""
    return (str(each) for each in expected.oscillations if node.name in each.routers)


def bfd_peers(expected: Expected, node: Node) -> list[Interface]:
    return [
        each.remote
        for each in expected.adjacencies(node.name)
        if each.is_mutual
        and all(expected.plan.nodes[end.node].has_bfd(end.name) for end in (each.local, each.remote))
        and not any(map(expected.may_go_unnoticed, (each.local, each.remote)))
    ]


def bfd_sessions(expected: Expected, node: Node, host: Host) -> Iterator[str]:
    wanted = bfd_peers(expected, node)
    found = reader_of(node).bfd_peers(host) if wanted else set()
    for end in wanted:
        if end.next_hop not in found:
            yield mismatch(node, f"BFD session with {end.node} at {end.next_hop}", "Up", "none up")


def judged_routes(expected: Expected, node: Node, table: KernelTable) -> KernelTable:
    """A running node's routes, less a machine's own and those to the addresses that a user has added."""
    table = with_planned_next_hops(expected.plan, node, kernel.of_the_lab(node, table))
    added = added_prefixes(expected, table.keys())
    return {prefix: routes for prefix, routes in table.items() if prefix not in added} if added else table


def with_planned_next_hops(plan: Plan, node: Node, table: KernelTable) -> KernelTable:
    """For an IPv6 next hop of an IPv4 route, FRR may give the kernel an IPv4 address that stands in."""
    meant = {
        Hop(own.name, UNNUMBERED): Hop(own.name, far.link_local)
        for own in node.interfaces
        for far in (plan.links[own.link].ends if own.is_unnumbered else ())
        if far != own
    }
    if not meant:
        return table
    return {
        prefix: [replace(each, hops=frozenset(meant.get(hop, hop) for hop in each.hops)) for each in routes]
        for prefix, routes in table.items()
    }


def route_differences(expected: Expected, node: Node, table: KernelTable) -> Iterator[str]:
    """How the routes in use differ. A router with no running daemon may have more than is expected."""
    wanted = expected.routes(node.name)
    unjudged = own_prefixes(node) | expected.optional_prefixes()
    unjudged |= {prefix for prefix in expected.may_lack(node.name) if prefix not in table}
    may_omit = expected.may_omit_equal_paths(node.name)
    is_exact = expected.is_routing(node.name) or node.has_only_static_routes
    for prefix in sorted((wanted.keys() | table.keys() if is_exact else wanted.keys()) - unjudged):
        should = wanted[prefix].hops if prefix in wanted else None
        does = table[prefix][0].hops if prefix in table else None
        is_one_of_the_best = may_omit and should and does and does <= should
        if should != does and not is_one_of_the_best:
            origin = f" ({table[prefix][0].origin})" if prefix in table else ""
            yield mismatch(node, f"route to {prefix}", _way(should), _way(does) + origin)


def own_prefixes(node: Node) -> set[Network]:
    """Its addresses. Linux delivers to them whatever the main table says."""
    return {host_route(node.address), *(host_route(interface.address.ip) for interface in node.interfaces)}


def _way(hops: frozenset[Hop] | None) -> str:
    return "none" if hops is None else _listed(hops, "discard")


def learned_routes(expected: Expected, node: Node) -> dict[Network, Route]:
    """Those of the IGPs."""
    others, unjudged = ("connected", "static", DISCARD, EBGP, IBGP), expected.oscillating_prefixes
    routes = expected.routes(node.name).items()
    return {
        prefix: route for prefix, route in routes if route.source not in others and prefix not in unjudged
    }


def metrics(expected: Expected, node: Node, host: Host) -> Iterator[str]:
    """A wrong cost shows here even where it changes no path."""
    found = reader_of(node).metrics(host)
    unjudged = {*expected.uncertain_metrics(node.name), *(expected.may_lack(node.name) - found.keys())}
    for prefix, route in learned_routes(expected, node).items():
        if prefix not in unjudged and found.get(prefix) != (route.source, route.metric):
            shown = "{1} ({0})".format(*found[prefix]) if prefix in found else "no route"
            yield mismatch(node, f"metric of {prefix}", f"{route.metric} ({route.source})", shown)


def ping_targets(expected: Expected, node: Node) -> dict[str, str]:
    """By address, the clients that must answer the node. Where there are no two clients, the routers too."""
    plan = expected.plan
    others = plan.clients if len(plan.clients) > 1 else plan.nodes.values()
    return {
        str(other.address): other.name
        for other in others
        if other != node
        and expected.reaches(node.name, other.name)
        and expected.reaches(other.name, node.name)
    }


def reachability(expected: Expected, node: Node, host: Host) -> Iterator[str]:
    targets = ping_targets(expected, node)
    for address in kernel.unanswered(host, targets, node.address, expected.plan.ping_seconds):
        yield mismatch(node, f"ping to {targets[address]} at {address}", "a reply", "none")
