"""BGP as the router sees it.

An input only notes which prefixes it touches. Each `tick` then decides and advertises a slice of them, in
equal shares for the neighbours, so a large table holds up neither other neighbours nor other protocols.
"""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf

from router_agent.core.addresses import Address, Prefix, RouterId
from router_agent.core.bgp_settings import BgpSettings
from router_agent.core.bounded import Backlog
from router_agent.core.engine import (
    NO_METRICS,
    Boot,
    Converged,
    Datagram,
    Link,
    Metrics,
    MetricTo,
    Neighbor,
    Notice,
    Output,
    Peer,
    RouteChanges,
    Stopped,
)
from router_agent.core.settings import Config, SessionProtocol
from router_agent.core.streams import Accept, Close, Opened, StreamEvent, StreamRequest
from router_agent.protocols.bgp.errors import Error
from router_agent.protocols.bgp.loc_rib import LocRib
from router_agent.protocols.bgp.session import Session
from router_agent.protocols.bgp.speaker import Speaker

SLICE = 512  # prefixes that one tick decides, and that it advertises
_LEAST_SHARE = 16
_LONGEST_START = 30  # seconds after which a start no longer waits for the neighbours' tables


class BgpEngine:
    crypto_sequence = 0  # TCP signs the segments

    def __init__(self, config: Config, boot: Boot) -> None:
        self.speaker = Speaker(config, boot)
        self.loc_rib = LocRib(self.speaker)
        self.sessions: dict[Address, Session] = {}
        self._is_running = False
        self._converged_by = self._stop_at = inf
        self._ways_changed = False
        self._reachable: set[Address] = set()  # the neighbours that another protocol has a route to
        self._leaving: list[Prefix] = []  # routes to withdraw before it has stopped
        self._now = 0.0
        self._configure_sessions(0.0)

    # Starting, stopping and settings

    def start(self, now: float) -> None:
        self._is_running, self._converged_by, self._now = True, now + _LONGEST_START, now
        self._originate()
        self._listen()
        for session in self.sessions.values():
            session.start()

    def stop(self, now: float) -> None:
        """The neighbours are first asked to prefer any other path, and given time to (RFC 8326)."""
        has_sessions = any(session.established for session in self.sessions.values())
        self.speaker.is_draining = True
        self._stop_at = now + self.speaker.settings.drain_time * has_sessions
        for session in self.sessions.values():
            session.apply_policy()

    def configure(self, config: Config, now: float) -> None:
        speaker, self._now = self.speaker, now
        before, old, old_cluster = speaker.config, speaker.settings, speaker.cluster_id
        speaker.config = config
        new = speaker.settings
        if (before.router_id, old.as_, old.hold_time) != (config.router_id, new.as_, new.hold_time):
            for session in self.sessions.values():
                session.reset(Error.CONFIGURATION_CHANGE, "our AS, router id or hold time changed", now)
        self._configure_sessions(now)
        if not self._is_running:
            return
        self._listen()
        if replace(old, neighbors=()) != replace(new, neighbors=()) or before.router_id != config.router_id:
            self._originate()
        if _for_every_route(old, old_cluster) != _for_every_route(new, speaker.cluster_id):
            self.loc_rib.backlog.add(self.loc_rib.chosen)
            for session in self.sessions.values():
                session.apply_policy()

    def _configure_sessions(self, now: float) -> None:
        neighbors = {each.address: each for each in self.speaker.settings.neighbors}
        link_local = {address: each.interface for address, each in neighbors.items() if each.interface}
        if link_local != self.loc_rib.next_hops.link_local:
            self.loc_rib.next_hops.link_local, self._ways_changed = link_local, True
        for address in [each for each in self.sessions if each not in neighbors]:
            removed = self.sessions.pop(address)
            removed.stop(Error.PEER_DECONFIGURED, "it was removed here", now)
            self.loc_rib.backlog.add(removed.adj_rib_in.backlog)
        for address, neighbor in neighbors.items():
            if address in self.sessions:
                self.sessions[address].configure(neighbor, now)
                self.sessions[address].links_changed(now)
                continue
            session = self.sessions[address] = Session(self.speaker, self.loc_rib, neighbor)
            session.links_changed(now)
            if self._is_running:
                session.start()

    def _originate(self) -> None:
        origination = self.loc_rib.origination
        self.loc_rib.backlog.add(origination.prefixes())
        origination.configure()
        self.loc_rib.backlog.add(origination.prefixes())

    def _listen(self) -> None:
        sessions = self.sessions.items() if self._is_running else ()
        self.speaker.emit(Accept(SessionProtocol.BGP, {address: each.terms for address, each in sessions}))

    def _finish(self, now: float) -> None:
        for session in self.sessions.values():
            session.stop(Error.ADMINISTRATIVE_SHUTDOWN, "routing stopped here", now)
            session.adj_rib_in.backlog.clear()
        self._is_running = self.speaker.is_draining = False
        self._converged_by = self._stop_at = inf
        self._listen()
        self._leaving = self.loc_rib.clear()
        self._leave()

    def _leave(self) -> None:
        self.speaker.emit(RouteChanges((), self._leaving[-SLICE:]))
        del self._leaving[-SLICE:]
        if not self._leaving:
            self.speaker.emit(Stopped())

    # Inputs

    def stream_changed(self, event: StreamEvent, now: float) -> None:
        self._now, stream = now, event.stream
        session = self.sessions.get(stream.remote)
        if (
            isinstance(event, Opened)
            and not stream.is_outgoing
            and not (session and session.accept(event, now))
        ):
            self.speaker.counters["connections_refused"] += 1
            self.speaker.emit(Close(stream))
            if session is None:
                text = f"BGP: {stream.remote} connects to {event.local}, and is no neighbour here"
                self.speaker.emit(Notice(logging.WARNING, text, "bgp stranger"))
        elif session and stream in session.connections:
            session.stream_changed(event, now)

    def link_changed(self, link: Link, now: float) -> None:
        links = self.loc_rib.next_hops.links
        if link.up:
            links[link.name] = link
        else:
            links.pop(link.name, None)
        self._ways_changed, self._now = True, now
        for session in self.sessions.values():
            session.links_changed(now)

    def routes_changed(self, metric_to: MetricTo, now: float) -> None:
        self.loc_rib.next_hops.metric_to = metric_to
        self._ways_changed, self._now = True, now

    def redistribute(self, prefixes: Mapping[Prefix, int], now: float, metrics: Metrics = NO_METRICS) -> None:
        origination, self._now = self.loc_rib.origination, now
        changed = (
            origination.redistributed.items() ^ prefixes.items() | origination.meds.items() ^ metrics.items()
        )
        self.loc_rib.backlog.add(sorted(each for each, _ in changed))
        origination.redistributed, origination.meds = prefixes, metrics

    def peer_lost(self, peer: Peer, now: float) -> None:
        if (session := self.sessions.get(peer.address)) and session.interface == peer.interface:
            session.reset(Error.BFD_DOWN, "BFD lost it", now)

    def reset_session(self, neighbor: Address, now: float) -> bool:
        self._now = now
        if session := self.sessions.get(neighbor):
            session.restart(now)
        return session is not None

    def receive(self, datagram: Datagram, now: float) -> None:
        """BGP has no datagrams."""

    def connected_changed(self, prefixes: frozenset[Prefix], now: float) -> None:
        origination, self._now = self.loc_rib.origination, now
        changed = (prefixes ^ origination.connected).intersection(self.speaker.settings.networks)
        self.loc_rib.backlog.add(sorted(changed))
        origination.connected = prefixes

    def space_calculations(self, gap: float) -> None:
        """BGP never calculates the whole table at once."""

    # Work

    def deadline(self) -> float | None:
        if not self._is_running:
            return self._now if self._leaving else None
        if self._ways_changed or self._backlogs() or self._has_converged():
            return self._now
        soonest = min(self._converged_by, self._stop_at, *(each.deadline for each in self.sessions.values()))
        return None if soonest == inf else max(soonest, self._now)

    def tick(self, now: float) -> None:
        self._now = now
        if self._leaving:
            self._leave()
        if not self._is_running:
            return
        if self._stop_at <= now:
            self._finish(now)
            return
        if self._ways_changed:
            self._follow_ways()
        for session in self.sessions.values():
            session.tick(now)
        self._decide()
        waiting = [each for each in self.sessions.values() if each.adj_rib_out and each.deadline <= now]
        for session in waiting:
            session.advertise(_share(waiting), now)
        if self._converged_by <= now or self._has_converged():
            self._converged_by = inf
            self.speaker.emit(Converged())

    def outputs(self) -> list[Output | StreamRequest]:
        outputs, self.speaker.outputs = self.speaker.outputs, []
        return outputs

    def _follow_ways(self) -> None:
        self._ways_changed, next_hops = False, self.loc_rib.next_hops
        if next_hops.have_moved():
            for session in self.sessions.values():
                session.adj_rib_in.backlog.add(session.adj_rib_in.routes)
        distant = (address for address, session in self.sessions.items() if not session.interface)
        before, self._reachable = self._reachable, {a for a in distant if next_hops.metric_to(a) is not None}
        for address in self._reachable - before:
            self.sessions[address].connect_soon()

    def _backlogs(self) -> list[Backlog]:
        backlogs = self.loc_rib.backlog, *(each.adj_rib_in.backlog for each in self.sessions.values())
        return [each for each in backlogs if each]

    def _decide(self) -> None:
        if backlogs := self._backlogs():
            prefixes = dict.fromkeys(prefix for each in backlogs for prefix in each.take(_share(backlogs)))
            offers = [each.adj_rib_in for each in self.sessions.values() if each.adj_rib_in.routes]
            changed = dict.fromkeys(self.loc_rib.decide(prefixes, offers))
            for session in self.sessions.values():
                if session.adj_rib_out:
                    session.adj_rib_out.backlog.add(changed)
        self.loc_rib.is_settled = not self._backlogs()

    def _has_converged(self) -> bool:
        """Whether a start has just got all that it waits for."""
        return (
            self._converged_by < inf
            and all(each.has_sent_all or each.obstacle for each in self.sessions.values())
            and not self._backlogs()
        )

    # Questions

    def counters(self) -> Mapping[str, int]:
        return self.speaker.counters

    def neighbors(self) -> list[Neighbor]:
        found = []
        for address, session in self.sessions.items():
            if session.established and (theirs := session.established.theirs):
                peer = Peer(session.interface, address)
                found.append(Neighbor(theirs.name, theirs.router_id, peer, session.state.label, True))
        return found

    def names(self) -> Mapping[RouterId, str]:
        return {each.router_id: each.name for each in self.neighbors() if each.name}

    def disagreements(self) -> Mapping[Peer, str]:
        sessions = self.sessions.items() if self._is_running else ()
        down = ((address, each) for address, each in sessions if each.problem and each.neighbor.enabled)
        return {Peer(each.interface, address): f"BGP: {each.problem}" for address, each in down}

    def interfaces(self) -> Sequence[object]:
        """BGP runs between addresses, and on no interface."""
        return ()

    def database(self) -> Sequence[object]:
        """`show bgp routes` lists BGP's table."""
        return ()


def _for_every_route(settings: BgpSettings, cluster_id: RouterId) -> tuple[object, ...]:
    return settings.aggregates, settings.multipath, settings.leak, cluster_id


def _share(among: Sequence[object]) -> int:
    return max(SLICE // len(among), _LEAST_SHARE)
