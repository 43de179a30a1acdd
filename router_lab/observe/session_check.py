"""Holds the sessions that the routers have configured against the links that work.

A session must be up if its peer can be reached. It must be down if not, which may take a hold time.
"""

from __future__ import annotations

from collections.abc import Iterator, Set
from ipaddress import IPv4Address

from router_lab.analysis import FailureState
from router_lab.analysis.damage import is_whole
from router_lab.observe.sessions import Circuit, DaemonState, Session
from router_lab.observe.snapshot import Snapshot
from router_lab.topology import Interface, Plan


class SessionCheck:
    """`healthy` tells which sessions are configured. A daemon that is starting does not list them all yet."""

    def __init__(
        self, plan: Plan, failures: FailureState, now: Snapshot, healthy: Snapshot | None = None
    ) -> None:
        self._plan, self._failures, self._now, self._healthy = plan, failures, now, healthy or now
        self._tracer = now.tracer(plan, failures)
        self._is_whole = is_whole(failures)

    def count(self, name: str) -> int:
        """How many sessions and interfaces of the router there are to check."""
        return len(self._sessions(name)) + len(self._circuits(name))

    def mismatches(self, name: str) -> Iterator[str]:
        state = self._now.daemons.get(name, DaemonState())
        sessions = {(each.protocol, each.peer): each for each in state.sessions}
        for configured in self._sessions(name):
            found = sessions.get((configured.protocol, configured.peer))
            yield from self._of_session(name, configured, found)
        for own, circuit, others in self._circuits(name):
            yield from self._of_circuit(own, circuit, others)

    def _sessions(self, name: str) -> list[Session]:
        """A daemon offers BFD to every neighbour, so that counts only where the neighbour does too."""
        sessions = self._healthy.daemons.get(name, DaemonState()).sessions
        return [each for each in sessions if each.protocol != "BFD" or self._is_mutual(name, each)]

    def _is_mutual(self, name: str, session: Session) -> bool:
        return any(self._known_to(peer, name, session) for peer in self._peers(session))

    def _peers(self, session: Session) -> set[str]:
        address = _ipv4(session.peer)
        return self._healthy.holders(address) if address else set()

    def _of_session(self, name: str, configured: Session, found: Session | None) -> Iterator[str]:
        peers, is_up = self._peers(configured), bool(found and found.is_up)
        should_be_up = True if self._is_whole else self._can_reach(name, configured)
        if should_be_up is not None and is_up != should_be_up:
            whom = f"{' or '.join(sorted(peers))} at {configured.peer}" if peers else configured.peer
            wanted, state = "up" if should_be_up else "down", found.state if found else "none"
            why = (
                "; no node has that address" if _ipv4(configured.peer) and not peers and should_be_up else ""
            )
            yield f"{name}: {configured.protocol} session with {whom}: expected {wanted}, found {state}{why}"

    def _can_reach(self, name: str, session: Session) -> bool | None:
        """None: the peer has neither an IPv4 address nor an interface to trace."""
        address, running = _ipv4(session.peer), self._peers(session) - self._failures.silent
        for own in self._plan.nodes[name].interfaces:
            if session.peer == own.name:
                return any(self._hears(own, far) for far in self._far_ends(own))
            if address and address in own.address.network:
                return any(far.node in running and self._hears(own, far) for far in self._far_ends(own))
        if not address:
            return None
        ways_back = (
            self._now.leads_to(self._tracer, peer, own)
            for peer in running
            for own in self._known_to(peer, name, session)
        )
        return self._now.leads_to(self._tracer, name, address) and any(ways_back)

    def _known_to(self, peer: str, name: str, session: Session) -> Set[IPv4Address]:
        """The addresses of `name` with which `peer` has a session of the same protocol."""
        sessions = self._healthy.daemons.get(peer, DaemonState()).sessions
        named = {each.peer for each in sessions if each.protocol == session.protocol}
        return {own for own in self._healthy.addresses[name] if str(own) in named}

    def _far_ends(self, own: Interface) -> list[Interface]:
        return [end for end in self._plan.links[own.link].ends if end != own]

    def _hears(self, own: Interface, far: Interface) -> bool:
        return far.node not in self._failures.silent and self._tracer.are_joined(own, far)

    def _circuits(self, name: str) -> list[tuple[Interface, Circuit, dict[Interface, Circuit]]]:
        """Each circuit on whose link another router runs the same protocol, with those routers' circuits."""
        found = []
        for own in self._plan.nodes[name].interfaces:
            for protocol, circuit in _circuits_on(self._healthy, own).items():
                theirs = {far: _circuits_on(self._healthy, far).get(protocol) for far in self._far_ends(own)}
                if others := {far: each for far, each in theirs.items() if each}:
                    found.append((own, circuit, others))
        return found

    def _of_circuit(
        self, own: Interface, healthy: Circuit, others: dict[Interface, Circuit]
    ) -> Iterator[str]:
        """Not all routers on a link must be neighbours: IS-IS has levels, and OSPF has hubs and spokes."""
        found = _circuits_on(self._now, own).get(healthy.protocol)
        count, what = (
            found.neighbors if found else 0,
            f"{own.node}: {healthy.protocol} on {own.name} ({own.link})",
        )
        heard = [far for far in others if self._hears(own, far)]
        lost = len(others) - len(heard)
        if lost and count > len(heard):
            yield f"{what}: a neighbour that can no longer be heard is still up"
        elif heard and (count < max(1, healthy.neighbors - lost) or (found and found.under_way)):
            state = f"state {found.under_way}" if found and found.under_way else count or "none"
            wanted = ", ".join(far.node for far in heard)
            settings = {own.node: healthy.settings} | {far.node: others[far].settings for far in heard}
            hint = "".join(f"; {node} has {text}" for node, text in settings.items() if text)
            yield f"{what}: expected an adjacency with {wanted}, found {state}{hint}"


def _circuits_on(snapshot: Snapshot, end: Interface) -> dict[str, Circuit]:
    circuits = snapshot.daemons.get(end.node, DaemonState()).circuits
    return {each.protocol: each for each in circuits if each.interface == end.name}


def _ipv4(peer: str) -> IPv4Address | None:
    try:
        return IPv4Address(peer)
    except ValueError:
        return None
