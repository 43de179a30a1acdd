"""A router's IGP neighbours, BGP sessions and BFD sessions."""

from __future__ import annotations

from collections.abc import Iterator

from testinfra.host import Host

from router_agent.core.settings import NetworkType
from router_lab.analysis import Adjacency, Expected
from router_lab.observe.checks.mismatch import mismatch
from router_lab.observe.daemons import READERS, reader_of
from router_lab.observe.daemons.reader import Neighbor
from router_lab.observe.session_check import address_of
from router_lab.observe.sessions import daemon_state
from router_lab.topology import BgpSession, Daemon, Interface, Node, Protocol
from router_lab.topology.families import Family, family_of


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
        elif neighbor.is_settling:
            mismatches.append(
                mismatch(node, f"link to {peer.name} on {place[0]}", "in use", "still settling")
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
