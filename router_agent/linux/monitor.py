"""Follows the kernel: hears its events, and reads its whole state again when they may not have told all."""

import asyncio
import errno
from collections.abc import Awaitable, Callable

from router_agent.core.addresses import Family
from router_agent.linux import netlink
from router_agent.linux.kernel_state import (
    KernelChanges,
    KernelState,
    deletes_a_route,
    deletes_a_rule,
    is_of_a_route,
)
from router_agent.linux.link_messages import Message
from router_agent.linux.log import logger
from router_agent.linux.route_messages import KernelRoute
from router_agent.linux.timer import Timer, start_task

# Seconds until the kernel's state is read again: after the rerouting that the same event set off. The wait
# doubles while that brings no agreement, as with a route that the kernel keeps refusing.
_FIRST_REREAD, _SLOWEST_REREAD = 0.2, 10.0
_MOST_IPV6_DUMPS = 3


class KernelMonitor:
    def __init__(self, own_port: int) -> None:
        """It does not hear of the routes that are written from `own_port`."""
        self.state = KernelState()
        self.overruns = 0
        self.on_rule_deleted: Callable[[Message | None], None] = lambda _: None  # None: maybe any
        self._own_port = own_port
        self._families = [Family.IPV4]
        self._tasks: list[asyncio.Task[None]] = []
        # An event that comes during the dump of its kind is taken after it. That of the routes may be long.
        self._turn = asyncio.Lock()
        self._route_events: list[Message] | None = None  # None: no dump of routes is under way
        self._dump_is_due = asyncio.Event()
        self._timer = Timer(self._dump_is_due.set)
        self._delay = _FIRST_REREAD
        self._deletions = 0  # grows whenever routes are deleted

    async def open(self) -> None:
        """Fill in `state`. The events from now on wait for `follow`."""
        self._events = await netlink.open_events(self._own_port, self._families)
        self._at_open = await self._dump_links()
        self._at_open.all_routes = (await self._dump_routes()).all_routes

    async def add_ipv6(self) -> None:
        """Due before `follow`. A router without that family is never woken by it."""
        self._families.append(Family.IPV6)
        self._events.close()
        self.state.links.clear()  # so that all are told of again
        await self.open()

    def follow(self, take: Callable[[KernelChanges], None], dump_begins: Callable[[], None]) -> KernelChanges:
        """Returns all that `open` found. `take` gets each later change."""
        self._tasks += map(start_task, (self._hear_events(take), self._dump_when_due(take, dump_begins)))
        everything, self._at_open = self._at_open, KernelChanges()
        return everything

    def read_again(self) -> None:
        """A write failed, or someone else changed a route of ours."""
        self._timer.set_within(self._delay)

    def routes_deleted(self) -> None:
        """From our own port, of which no event tells."""
        self._deletions += 1

    def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        self._events.close()

    async def _hear_events(self, take: Callable[[KernelChanges], None]) -> None:
        while True:
            try:
                messages = [message async for message in self._events.get()]
            except OSError as error:
                if error.errno != errno.ENOBUFS:
                    raise
                # Events were lost, and pyroute2's socket cannot be used after that.
                self.overruns += 1
                self._events.close()
                self._events = await netlink.open_events(self._own_port, self._families)
                self._dump_is_due.set()
                self.on_rule_deleted(None)
                continue
            self._deletions += any(map(deletes_a_route, messages))
            async with self._turn:
                for message in messages:
                    if deletes_a_rule(message):
                        self.on_rule_deleted(message)
                    elif self._route_events is not None and is_of_a_route(message):
                        self._route_events.append(message)
                    else:
                        take(self._noted(self.state.take_event(message)))

    async def _dump_when_due(
        self, take: Callable[[KernelChanges], None], dump_begins: Callable[[], None]
    ) -> None:
        while True:
            await self._dump_is_due.wait()
            self._dump_is_due.clear()
            self._timer.set(None)
            self._delay = min(2 * self._delay, _SLOWEST_REREAD)
            self._route_events = []
            # Links come first: that dump waits for a change in progress, and so for the routes that go.
            async with self._turn:
                take(await self._attempt(self._dump_links()))
            dump_begins()
            take(await self._attempt(self._dump_routes()))
            waiting, self._route_events = self._route_events, None
            for message in waiting:
                take(self._noted(self.state.take_event(message)))
            if self._timer.when is None:
                self._delay = _FIRST_REREAD

    async def _attempt(self, dump: Awaitable[KernelChanges]) -> KernelChanges:
        try:
            return await dump
        except OSError as error:  # each dump opens sockets, and the process may be out of files
            logger.warning("cannot read the kernel's state: %s", error.strerror)
            self.read_again()
            return KernelChanges()

    async def _dump_links(self) -> KernelChanges:
        devices = await netlink.dump_devices()
        dumps = [await netlink.dump_addresses(family) for family in self._families]
        found = [address for dump in dumps for address in dump.items]
        return self._noted(
            self.state.take_links(devices, netlink.Dump(found, all(d.is_whole for d in dumps)))
        )

    async def _dump_routes(self) -> KernelChanges:
        routes = await netlink.dump_routes(Family.IPV4)
        if Family.IPV6 in self._families:
            routes += await self._dump_ipv6_routes()
        return self.state.take_routes(routes)

    async def _dump_ipv6_routes(self) -> list[KernelRoute]:
        """Linux finds its place in a changed IPv6 table by counting, and does not say that it had to.

        So a dump skips one route for each that is deleted before that place, and repeats one for each that is
        added. Where routes never stop going, all that any of a few dumps has seen counts.
        """
        seen: dict[KernelRoute, None] = {}
        for _ in range(_MOST_IPV6_DUMPS):
            before = self._deletions
            found = dict.fromkeys(await netlink.dump_routes(Family.IPV6))
            if self._deletions == before:
                return list(found)
            seen |= found
        return list(seen)

    def _noted(self, changes: KernelChanges) -> KernelChanges:
        if changes.read_again:
            self._timer.set_within(_FIRST_REREAD)
        return changes
