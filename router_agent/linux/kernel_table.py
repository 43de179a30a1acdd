"""Keeps the agent's routes in the kernel's main table, and touches no others.

A backup stands behind its primary as a route of higher metric. When a link is shut or loses carrier, the
kernel skips the dead hops of the primary, and takes the backup if none is left, before the agent has heard.
"""

import errno
import logging
import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from router_agent.core.addresses import Prefix
from router_agent.core.engine import NextHop, Notice
from router_agent.core.rib import Forwarding
from router_agent.linux import route_messages
from router_agent.linux.log import logger
from router_agent.linux.monitor import KernelMonitor
from router_agent.linux.netlink import RouteSocket
from router_agent.linux.route_messages import Hop, KernelRoute, RouteBody, Slot, Write

PRIMARY_METRIC = 20
BACKUP_METRIC = 30
_METRICS = (PRIMARY_METRIC, BACKUP_METRIC)


class _Bodies(NamedTuple):
    """The two kernel routes of one forwarding entry."""

    primary: RouteBody | None = None
    backup: RouteBody | None = None
    follows_links: bool = False  # a hop was left out for its dead link, or the MTU is a tunnel device's


class KernelTable:
    def __init__(
        self,
        socket: RouteSocket,
        monitor: KernelMonitor,
        protocols: Mapping[str, int],
        tell: Callable[[Notice], None],
    ) -> None:
        """`protocols` has the number that marks each of our protocols' routes."""
        self._socket, self._monitor, self._protocols, self._tell = socket, monitor, protocols, tell
        self._numbers = frozenset(protocols.values())
        self._wanted: dict[Prefix, Forwarding] = {}
        self._installed: dict[Slot, RouteBody] = {}
        self._foreign: set[Slot] = set()  # someone else's route is there, which a replace would destroy
        self._adopted: set[Prefix] = set()  # left by an earlier run, and not yet judged
        self._following_links: set[Prefix] = set()
        self._newer_than_dump: dict[Slot, RouteBody | None] | None = None  # None: no dump is under way
        self.counters: Counter[str] = Counter(routes_written=0, routes_deleted=0, route_errors=0)

    def adopt(self, routes: Iterable[KernelRoute]) -> None:
        """Keep the routes of an earlier run forwarding, each until it is replaced or swept."""
        self._adopted = {route.slot[0] for route in routes if self._is_ours(route)}
        if self._adopted:
            self._tell(Notice(logging.INFO, f"adopted routes to {len(self._adopted)} prefixes"))

    def sweep(self) -> None:
        stale, self._adopted = self._adopted, set()
        self._write(stale)

    def clear(self) -> None:
        self._wanted, self._adopted = {}, set()
        self._write({prefix for prefix, _ in self._installed})

    def update(self, entries: Mapping[Prefix, Forwarding | None]) -> None:
        for prefix, forwarding in entries.items():
            if forwarding is None:
                self._wanted.pop(prefix, None)
            else:
                self._wanted[prefix] = forwarding
        self._adopted.difference_update(entries)
        self._write(entries)

    def links_changed(self) -> None:
        """Hops that were left out for being on a dead link may be usable now."""
        prefixes, self._following_links = self._following_links, set()
        self._write(prefixes - self._adopted)

    def others_changed(self, routes: Iterable[KernelRoute]) -> None:
        """Someone else added or deleted these routes."""
        for route in routes:
            if route.slot in self._installed or route.slot in self._foreign or self._is_ours(route):
                self._monitor.read_again()
                if route.body.protocol not in self._numbers:
                    self._foreign.add(route.slot)

    def dump_begins(self) -> None:
        """Routing goes on during a dump, which may then miss what is written from now on."""
        self._newer_than_dump = {}

    def reconcile(self, routes: Iterable[KernelRoute]) -> None:
        """Given all that the kernel really has, put right whatever differs."""
        found: dict[Slot, RouteBody | None] = {}
        self._foreign = set()
        for route in routes:
            if self._is_ours(route):
                found[route.slot] = route.body
            elif route.slot[1] in _METRICS:
                self._foreign.add(route.slot)
        found.update(self._newer_than_dump or {})
        self._newer_than_dump = None
        self._installed = {slot: body for slot, body in found.items() if body}
        self._write({*self._wanted, *(prefix for prefix, _ in found)} - self._adopted, retrying=True)

    def _is_ours(self, route: KernelRoute) -> bool:
        return route.body.protocol in self._numbers and route.slot[1] in _METRICS

    def _bodies(self, forwarding: Forwarding) -> _Bodies:
        protocol = self._protocols[forwarding.protocol]
        if not forwarding.next_hops:
            return _Bodies(RouteBody(protocol, ()))
        backups = (forwarding.backup,) if forwarding.backup else ()
        primary, backup = self._resolve(protocol, forwarding.next_hops), self._resolve(protocol, backups)
        lasting = sum(len(body.hops) for body in (primary, backup) if body and not body.mtu)
        return _Bodies(primary, backup, follows_links=lasting < len(forwarding.next_hops) + len(backups))

    def _resolve(self, protocol: int, next_hops: Iterable[NextHop]) -> RouteBody | None:
        """The hops as the kernel takes them. It refuses a whole route for one hop on a shut interface."""
        kernel, hops, mtus = self._monitor.state, [], []
        for interface, gateway, encapsulation in next_hops:
            link = kernel.links.get(interface)
            if link and link.up and (gateway or encapsulation):
                on_link = gateway is not None and not kernel.is_connected(interface, gateway)
                hops.append(Hop(kernel.indexes[interface], gateway, on_link, encapsulation))
                if encapsulation:
                    mtus.append(link.mtu)
        return RouteBody(protocol, tuple(hops), min(mtus, default=0)) if hops else None

    def _write(self, prefixes: Iterable[Prefix], retrying: bool = False) -> None:
        """Send the differences: all primaries first, since traffic waits for those."""
        installed, foreign = self._installed, self._foreign
        resolved: dict[Forwarding | None, _Bodies] = {None: _Bodies()}
        primaries: list[Write] = []
        backups: list[Write] = []
        for prefix in prefixes:
            forwarding = self._wanted.get(prefix)
            bodies = resolved.get(forwarding)
            if bodies is None:
                assert forwarding
                bodies = resolved[forwarding] = self._bodies(forwarding)
            if bodies.follows_links:
                self._following_links.add(prefix)
            for writes, slot, body in (
                (primaries, (prefix, PRIMARY_METRIC), bodies.primary),
                (backups, (prefix, BACKUP_METRIC), bodies.backup),
            ):
                if foreign and body and slot in foreign:
                    self._complain(logging.WARNING, slot, "another route with that metric is in the way")
                    body = None
                present = installed.get(slot)
                if body != present:
                    writes.append((slot, body, present))
        self._send(primaries, retrying)
        self._send(backups, retrying)

    def _send(self, writes: list[Write], retrying: bool) -> None:
        if not writes:
            return
        errors = self._socket.write(route_messages.encode(writes))
        if logger.isEnabledFor(logging.DEBUG):
            for slot, body, _ in writes:
                self._tell(Notice(logging.DEBUG, _describe(slot, body)))
        deleted = failed = 0
        for sequence, (slot, body, _) in enumerate(writes):
            error = errors.get(sequence)
            if error and not (body is None and error == errno.ESRCH):  # the kernel had deleted it already
                failed += 1
                # A first failure is mostly a link that went away under the write, with its event on the way.
                self._complain(logging.ERROR if retrying else logging.DEBUG, slot, os.strerror(error))
                continue
            if body is None:
                deleted += 1
                del self._installed[slot]
            else:
                self._installed[slot] = body
            if self._newer_than_dump is not None:
                self._newer_than_dump[slot] = body
        if failed:
            self._monitor.read_again()
        self.counters.update(
            routes_written=len(writes) - deleted - failed, routes_deleted=deleted, route_errors=failed
        )

    def _complain(self, level: int, slot: Slot, cause: str) -> None:
        text = f"cannot write the route to {slot[0]} with metric {slot[1]}: {cause}"
        self._tell(Notice(level, text, topic="kernel routes"))


def _describe(slot: Slot, body: RouteBody | None) -> str:
    route = f"kernel route to {slot[0]} with metric {slot[1]}"
    if body is None:
        return f"{route}: deleted"
    if not body.hops:
        return f"{route}: a black hole"
    ends = (f"a tunnel to {h.encapsulation.remote}" if h.encapsulation else str(h.gateway) for h in body.hops)
    return f"{route}: via {', '.join(ends)}"
