"""Keeps the agent's routes in the kernel's main table, and touches no others.

A backup stands behind its primary as a route of higher metric. When a link is shut or loses carrier, the
kernel skips the dead hops of the primary, and takes the backup if none is left, before the agent has heard.
"""

from __future__ import annotations

import errno
import logging
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from router_agent.core.addresses import Prefix
from router_agent.core.engine import NextHop, Notice
from router_agent.core.rib import Forwarding
from router_agent.linux import route_messages
from router_agent.linux.log import logger
from router_agent.linux.monitor import KernelMonitor
from router_agent.linux.netlink import CommandSocket
from router_agent.linux.route_messages import Hop, Hops, KernelRoute, Slot

PRIMARY_METRIC = 20
BACKUP_METRIC = 30
_METRICS = (PRIMARY_METRIC, BACKUP_METRIC)


class _Ways(NamedTuple):
    primary: Hops | None
    backup: Hops | None
    whole: bool


class KernelTable:
    def __init__(self, commands: CommandSocket, monitor: KernelMonitor, protocol: int) -> None:
        self._commands = commands
        self._monitor = monitor
        self._protocol = protocol
        self._wanted: dict[Prefix, Forwarding] = {}
        self._installed: dict[Slot, Hops] = {}
        self._foreign: set[Slot] = set()  # someone else's route is there, which a replace would destroy
        self._adopted: set[Prefix] = set()  # left by an earlier run, and not yet judged
        self._incomplete: set[Prefix] = set()  # written without some hop
        self._notices: list[Notice] = []
        self.in_doubt = False  # a write failed, or someone meddled: `reconcile` is due
        self.counters: Counter[str] = Counter(routes_written=0, routes_deleted=0, route_errors=0)

    def adopt(self, routes: Iterable[KernelRoute]) -> None:
        """Keep the routes of an earlier run forwarding, each until it is replaced or swept."""
        self._adopted = {route.slot[0] for route in routes if self._is_ours(route)}
        if self._adopted:
            self._notices.append(Notice(logging.INFO, f"adopted routes to {len(self._adopted)} prefixes"))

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
        prefixes, self._incomplete = self._incomplete, set()
        self._write(prefixes - self._adopted)

    def others_changed(self, routes: Iterable[KernelRoute]) -> None:
        """Someone else added or deleted these routes."""
        for route in routes:
            if route.slot in self._installed or route.slot in self._foreign or self._is_ours(route):
                self.in_doubt = True
                if route.protocol != self._protocol:
                    self._foreign.add(route.slot)

    def reconcile(self, routes: Iterable[KernelRoute]) -> None:
        """Given all that the kernel really has, put right whatever differs."""
        self.in_doubt = False
        self._installed, self._foreign = {}, set()
        for route in routes:
            if self._is_ours(route):
                self._installed[route.slot] = route.hops
            elif route.slot[1] in _METRICS:
                self._foreign.add(route.slot)
        self._write(
            {*self._wanted, *(prefix for prefix, _ in self._installed)} - self._adopted, retrying=True
        )

    def notices(self) -> list[Notice]:
        notices, self._notices = self._notices, []
        return notices

    def _is_ours(self, route: KernelRoute) -> bool:
        return route.protocol == self._protocol and route.slot[1] in _METRICS

    def _ways(self, forwarding: Forwarding) -> _Ways:
        primary, backup = self._resolve(forwarding.next_hops), self._resolve([forwarding.backup])
        whole = len(primary or ()) == len(forwarding.next_hops) and bool(backup) == bool(forwarding.backup)
        return _Ways(primary, backup, whole)

    def _resolve(self, next_hops: Iterable[NextHop | None]) -> Hops | None:
        """The hops as the kernel takes them. It refuses a whole route for one hop on a shut interface."""
        hops = []
        for interface, gateway, _ in filter(None, next_hops):
            link = self._monitor.links.get(interface)
            if gateway and link and link.up:
                in_subnet = self._monitor.is_connected(interface, gateway)
                hops.append(Hop(self._monitor.indexes[interface], gateway, on_link=not in_subnet))
        return tuple(hops) or None

    def _write(self, prefixes: Iterable[Prefix], retrying: bool = False) -> None:
        """Send the differences: all primaries first, since traffic waits for those."""
        installed, foreign = self._installed, self._foreign
        resolved: dict[Forwarding | None, _Ways] = {None: _Ways(None, None, whole=True)}
        primaries: list[tuple[Slot, Hops | None, bool]] = []
        backups: list[tuple[Slot, Hops | None, bool]] = []
        for prefix in prefixes:
            forwarding = self._wanted.get(prefix)
            ways = resolved.get(forwarding)
            if ways is None:
                assert forwarding
                ways = resolved[forwarding] = self._ways(forwarding)
            if not ways.whole:
                self._incomplete.add(prefix)
            for writes, slot, hops in (
                (primaries, (prefix, PRIMARY_METRIC), ways.primary),
                (backups, (prefix, BACKUP_METRIC), ways.backup),
            ):
                if foreign and hops and slot in foreign:
                    self._complain(logging.WARNING, slot, "another route with that metric is in the way")
                    hops = None
                present = installed.get(slot)
                if hops != present:
                    writes.append((slot, hops, present is not None))
        self._send(primaries, retrying)
        self._send(backups, retrying)

    def _send(self, writes: list[tuple[Slot, Hops | None, bool]], retrying: bool) -> None:
        if not writes:
            return
        errors = self._commands.write(route_messages.encode(writes, self._protocol))
        if logger.isEnabledFor(logging.DEBUG):
            self._notices += (Notice(logging.DEBUG, _describe(slot, hops)) for slot, hops, _ in writes)
        deleted = failed = 0
        for sequence, (slot, hops, _) in enumerate(writes):
            error = errors.get(sequence)
            if error and not (hops is None and error == errno.ESRCH):  # the kernel had deleted it already
                failed += 1
                # A first failure is mostly a link that went away under the write, with its event on the way.
                self._complain(logging.ERROR if retrying else logging.DEBUG, slot, os.strerror(error))
            elif hops is None:
                deleted += 1
                del self._installed[slot]
            else:
                self._installed[slot] = hops
        self.in_doubt |= bool(failed)
        self.counters.update(
            routes_written=len(writes) - deleted - failed, routes_deleted=deleted, route_errors=failed
        )

    def _complain(self, level: int, slot: Slot, cause: str) -> None:
        text = f"cannot write the route to {slot[0]} with metric {slot[1]}: {cause}"
        self._notices.append(Notice(level, text, topic="kernel routes"))


def _describe(slot: Slot, hops: Hops | None) -> str:
    ways = "via " + ", ".join(str(hop.gateway) for hop in hops) if hops else "deleted"
    return f"kernel route to {slot[0]} with metric {slot[1]}: {ways}"
