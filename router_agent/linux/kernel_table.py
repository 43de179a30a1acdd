"""Keeps the agent's routes in the kernel's main table, and touches no others.

A backup stands behind its primary as a route of higher metric. When a link is shut or loses carrier, the
kernel skips the dead hops of the primary, and takes the backup if none is left, before the agent has heard.
Whatever concerns the whole table is done in slices, so that a million routes hold up no protocol.
"""

import errno
import logging
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import NamedTuple, TypeAlias

from router_agent.core.addresses import Prefix
from router_agent.core.engine import NextHop, Notice
from router_agent.core.rib import Forwarding
from router_agent.linux import route_messages
from router_agent.linux.deferred import SlicedWork, in_slices
from router_agent.linux.log import logger
from router_agent.linux.monitor import KernelMonitor
from router_agent.linux.netlink import RouteSocket
from router_agent.linux.route_messages import Hop, KernelRoute, RouteBody, Slot, Write, kernel_metric

PRIMARY_METRIC = 20
BACKUP_METRIC = 30
_METRICS = (PRIMARY_METRIC, BACKUP_METRIC)

_Installed: TypeAlias = dict[int, dict[Prefix, RouteBody]]  # by metric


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
        self._installed: _Installed = {metric: {} for metric in _METRICS}
        self._foreign: set[Slot] = set()  # someone else's route is there, which a replace would destroy
        self._adopted: set[Prefix] = set()  # left by an earlier run, and not yet judged
        self._following_links: set[Prefix] = set()
        self._before_dump: _Installed | None = None  # None: no dump is under way
        self._work = SlicedWork()
        self.counters: Counter[str] = Counter(routes_written=0, routes_deleted=0, route_errors=0)

    def adopt(self, routes: Iterable[KernelRoute]) -> None:
        """Keep the routes of an earlier run forwarding, each until it is replaced or swept."""
        for (prefix, metric), body in filter(self._is_ours, routes):
            self._installed[metric][prefix] = body
            self._adopted.add(prefix)
        if self._adopted:
            self._tell(Notice(logging.INFO, f"adopted routes to {len(self._adopted)} prefixes"))

    def sweep(self) -> None:
        stale, self._adopted = self._adopted, set()
        self._work.add(in_slices(list(stale), self._write))

    def clear(self) -> None:
        self._wanted, self._adopted = {}, set()
        self._write(set().union(*self._installed.values()))

    def update(self, entries: Mapping[Prefix, Forwarding | None]) -> None:
        for prefix, forwarding in entries.items():
            if forwarding is None:
                self._wanted.pop(prefix, None)
            else:
                self._wanted[prefix] = forwarding
        self._adopted.difference_update(entries if self._adopted else ())
        self._write(entries)

    def links_changed(self) -> None:
        """Hops that were left out for being on a dead link may be usable now."""
        prefixes, self._following_links = self._following_links, set()
        self._work.add(in_slices(list(prefixes), self._write))

    def others_changed(self, routes: Iterable[KernelRoute]) -> None:
        """Someone else added or deleted these routes."""
        for route in routes:
            prefix, metric = route.slot
            if (
                prefix in self._installed.get(metric, ())
                or route.slot in self._foreign
                or self._is_ours(route)
            ):
                self._monitor.read_again()
                if route.body.protocol not in self._numbers:
                    self._foreign.add(route.slot)

    def dump_begins(self) -> None:
        """Routing goes on during a dump, which may then miss what is written from now on."""
        self._before_dump = {metric: routes.copy() for metric, routes in self._installed.items()}

    def reconcile(self, routes: Iterable[KernelRoute]) -> None:
        """Given all that the kernel really has, put right whatever differs."""
        if self._before_dump is None:
            self.dump_begins()
        before, self._before_dump, ours = self._before_dump, None, list[KernelRoute]()
        assert before
        self._foreign = set()
        for route in routes:
            if route.slot[1] not in _METRICS:
                continue
            if route.body.protocol in self._numbers:
                ours.append(route)
            else:
                self._foreign.add(route.slot)
        self._work.add(self._reconcile(ours, before))

    def _reconcile(self, dumped: list[KernelRoute], unseen: _Installed) -> Iterator[None]:
        """Each write leaves a new body, so a slot that holds the very same one has not been written since."""
        installed, retry = self._installed, partial(self._write, retrying=True)

        def take_found(routes: list[KernelRoute]) -> None:
            differing = {}
            for (prefix, metric), body in routes:
                believed = unseen[metric].pop(prefix, None)
                is_surprise = body != believed or prefix not in self._wanted
                if is_surprise and installed[metric].get(prefix) is believed:
                    installed[metric][prefix] = differing[prefix] = body
            retry(differing)

        def take_missing(metric: int, prefixes: list[Prefix]) -> None:
            for prefix in prefixes:
                if installed[metric].get(prefix) is unseen[metric].pop(prefix):
                    del installed[metric][prefix]

        yield from in_slices(dumped, take_found)
        for metric in _METRICS:
            yield from in_slices(list(unseen[metric]), partial(take_missing, metric))
        yield from in_slices(list(self._wanted), retry)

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
        """The hops as the kernel takes them. It refuses a whole route for one hop on a shut interface.

        A tunnel stands alone: IPv6 allows none among several hops, and its MTU would hold for all of them.
        """
        kernel, hops, tunnel = self._monitor.state, [], None
        for interface, gateway, encapsulation in next_hops:
            link = kernel.links.get(interface)
            if link and link.up and gateway:
                hops.append(
                    Hop(kernel.indexes[interface], gateway, not kernel.is_connected(interface, gateway))
                )
            elif link and link.up and encapsulation and not tunnel:
                tunnel = RouteBody(
                    protocol, (Hop(kernel.indexes[interface], None, False, encapsulation),), link.mtu
                )
        return RouteBody(protocol, tuple(hops)) if hops else tunnel

    def _write(self, prefixes: Iterable[Prefix], retrying: bool = False) -> None:
        """Send the differences. Traffic waits for new primaries, and needs old ones until a backup stands."""
        wanted, adopted, foreign = self._wanted, self._adopted, self._foreign
        resolved: dict[Forwarding | None, _Bodies] = {None: _Bodies()}
        primaries: list[Write] = []
        backups: list[Write] = []
        leaving: list[Write] = []
        has_primary, has_backup = (self._installed[metric].get for metric in _METRICS)
        last, (primary, backup, follows_links) = None, _Bodies()
        for prefix in prefixes:
            if adopted and prefix in adopted:
                continue
            if (forwarding := wanted.get(prefix)) is not last:  # most routes go the way of the one before
                if forwarding and forwarding not in resolved:
                    resolved[forwarding] = self._bodies(forwarding)
                last, (primary, backup, follows_links) = forwarding, resolved[forwarding]
            if follows_links:
                self._following_links.add(prefix)
            if primary != (present := has_primary(prefix)) or foreign:
                (primaries if primary or not backup else leaving).append(
                    ((prefix, PRIMARY_METRIC), primary, present)
                )
            if backup != (present := has_backup(prefix)) or foreign:
                backups.append(((prefix, BACKUP_METRIC), backup, present))
        for writes in (primaries, backups, leaving):
            self._send(list(self._around_foreign(writes)) if foreign else writes, retrying)

    def _around_foreign(self, writes: list[Write]) -> Iterator[Write]:
        for slot, body, present in writes:
            if body and slot in self._foreign:
                self._complain(logging.WARNING, slot, "another route with that metric is in the way")
                body = None
            if body != present:
                yield slot, body, present

    def _send(self, writes: list[Write], retrying: bool) -> None:
        if not writes:
            return
        errors = self._socket.write(route_messages.encode(writes))
        if logger.isEnabledFor(logging.DEBUG):
            for slot, body, _ in writes:
                self._tell(Notice(logging.DEBUG, _describe(slot, body)))
        installed, deleted, failed = self._installed, 0, 0
        for sequence, ((prefix, metric), body, _) in enumerate(writes):
            error = errors.get(sequence)
            if error and not (body is None and error == errno.ESRCH):  # the kernel had deleted it already
                failed += 1
                # A first failure is mostly a link that went away under the write, with its event on the way.
                level = logging.ERROR if retrying else logging.DEBUG
                self._complain(level, (prefix, metric), os.strerror(error))
            elif body is None:
                deleted += 1
                del installed[metric][prefix]
            else:
                installed[metric][prefix] = body
        if deleted:
            self._monitor.routes_deleted()
        if failed:
            self._monitor.read_again()
        self.counters.update(
            routes_written=len(writes) - deleted - failed, routes_deleted=deleted, route_errors=failed
        )

    def _complain(self, level: int, slot: Slot, cause: str) -> None:
        text = f"cannot write the route to {slot[0]} with metric {kernel_metric(*slot)}: {cause}"
        self._tell(Notice(level, text, topic="kernel routes"))


def _describe(slot: Slot, body: RouteBody | None) -> str:
    route = f"kernel route to {slot[0]} with metric {kernel_metric(*slot)}"
    if body is None:
        return f"{route}: deleted"
    if not body.hops:
        return f"{route}: a black hole"
    ends = (f"a tunnel to {h.encapsulation.remote}" if h.encapsulation else str(h.gateway) for h in body.hops)
    return f"{route}: via {', '.join(ends)}"
