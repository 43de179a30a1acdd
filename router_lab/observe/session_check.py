"""Holds the sessions that the routers have configured against the links that work.

A session must be up if its peer can be reached. It must be down if not, which may take a hold time.
"""

from __future__ import annotations

from collections.abc import Iterator, Set
from ipaddress import ip_address

from router_lab.analysis import FailureState
from router_lab.analysis.damage import is_whole
from router_lab.observe.sessions import Circuit, DaemonState, Session
from router_lab.observe.snapshot import Snapshot
from router_lab.topology import Interface, Plan
from router_lab.topology.families import Address, family_of


class SessionCheck:
    """`healthy` tells which sessions are configured. A daemon that is starting does not list them all yet."""

    def __init__(
        self, plan: Plan, failures: FailureState, now: Snapshot, healthy: Snapshot | None = None
    ) -> None:
        self._plan, self._failures, self._now, self._healthy = plan, failures, now, healthy or now
        self._tracers = {view.family: now.tracer(view, failures) for view in plan.views}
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
        address = self._traced(session)
        return self._healthy.holders(address) if address else set()

    def _traced(self, session: Session) -> Address | None:
        """The peer's address, if it is of a family that the lab has."""
        address = address_of(session)
        return address if address and family_of(address) in self._tracers else None

    def _of_session(self, name: str, configured: Session, found: Session | None) -> Iterator[str]:
        peers, is_up = self._peers(configured), bool(found and found.is_up)
        should_be_up = True if self._is_whole else self._can_reach(name, configured)
        if should_be_up is not None and is_up != should_be_up:
            whom = f"{' or '.join(sorted(peers))} at {configured.peer}" if peers else configured.peer
            wanted, state = "up" if should_be_up else "down", found.state if found else "none"
            why = (
                "; no node has that address"
                if self._traced(configured) and not peers and should_be_up
                else ""
            )
            yield f"{name}: {configured.protocol} session with {whom}: expected {wanted}, found {state}{why}"

    def _can_reach(self, name: str, session: Session) -> bool | None:
        """None: the peer has neither an address nor an interface to trace."""
        address, running = self._traced(session), self._peers(session) - self._failures.silent
        view = self._plan.in_family(family_of(address)) if address else self._plan
        if direct := [own for own in view.nodes[name].interfaces if _is_on(view, own, session, address)]:
            heard = {far.node for own in direct for far in self._far_ends(own) if self._hears(own, far)}
            return bool(heard & running if address else heard)
        if not address or (address.version == 6 and address.is_link_local):
            return None
        tracer = self._tracers[view.family]
        ways_back = (
            self._now.leads_to(tracer, peer, own)
            for peer in running
            for own in self._known_to(peer, name, session)
            if own.version == address.version
        )
        return self._now.leads_to(tracer, name, address) and any(ways_back)

    def _known_to(self, peer: str, name: str, session: Session) -> Set[Address]:
        """The addresses of `name` with which `peer` has a session of the same protocol."""
        sessions = self._healthy.daemons.get(peer, DaemonState()).sessions
        named = {each.peer for each in sessions if each.protocol == session.protocol}
        return {own for own in self._healthy.addresses[name] if str(own) in named}

    def _far_ends(self, own: Interface) -> list[Interface]:
        return [end for end in self._plan.links[own.link].ends if end != own]

    def _hears(self, own: Interface, far: Interface) -> bool:
        return far.node not in self._failures.silent and self._tracers[self._plan.family].are_joined(own, far)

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


def _is_on(view: Plan, own: Interface, session: Session, address: Address | None) -> bool:
    """Whether a session is bound to an interface. To a loopback, BFD is and BGP is not."""
    if address is None:
        return session.peer == own.name
    ends = view.links[own.link].ends
    if own.is_unnumbered and session.protocol == "BFD":
        return any(end.has(address) for end in ends)
    return any(end.link_local == address for end in ends) or bool(own.subnet and address in own.subnet)


def _circuits_on(snapshot: Snapshot, end: Interface) -> dict[str, Circuit]:
    circuits = snapshot.daemons.get(end.node, DaemonState()).circuits
    return {each.protocol: each for each in circuits if each.interface == end.name}


def address_of(session: Session) -> Address | None:
    """None if the peer is named by an interface."""
    try:
        return ip_address(session.peer)
    except ValueError:
        return None
