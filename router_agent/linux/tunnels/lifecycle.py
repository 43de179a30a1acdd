"""Sets up the device, the forced hops and the packet filter, adopts them, keeps them right and removes them.

The device is made first and deleted last, so it tells of whatever a killed run has left. It is up only
while the filter stands. Each call only queues its step, and one task takes the steps in order.
"""

import asyncio
import contextlib
import errno
import gc
import logging
from collections.abc import Awaitable, Callable, Iterator, Sequence
from functools import partial

from pyroute2 import AsyncIPRoute, NetlinkError

from router_agent.core.addresses import Family
from router_agent.core.engine import Link, Notice
from router_agent.core.tunnels import TUNNEL_DEVICE, TUNNEL_PORT, TunnelEnd
from router_agent.linux.link_messages import Message
from router_agent.linux.timer import Timer, start_task
from router_agent.linux.tunnels.device import TunnelDevice
from router_agent.linux.tunnels.forced_hops import ForcedHops
from router_agent.linux.tunnels.packet_filter import PacketFilter

_LINGER = 3.0  # seconds for which a router still ends tunnels, while the others learn that it offers none
_CAUSES = {
    ("device", errno.EOPNOTSUPP): "the kernel has no VXLAN",
    ("device", errno.EEXIST): f"another device has the name {TUNNEL_DEVICE} or UDP port {TUNNEL_PORT}",
    ("device", errno.EADDRINUSE): f"UDP port {TUNNEL_PORT} is in use",
    ("packet filter", errno.EOPNOTSUPP): "the kernel has no nftables",
    ("packet filter", errno.EPROTONOSUPPORT): "the kernel has no nftables",
}


class _Unavailable(Exception):
    """The text says why."""


@contextlib.contextmanager
def _writing(part: str) -> Iterator[None]:
    try:
        yield
    except (NetlinkError, OSError) as error:
        number, text = error.args[:2]
        raise _Unavailable(_CAUSES.get((part, number), f"cannot write their {part}: {text}")) from None


class Tunnels:
    def __init__(self, availability_changed: Callable[[bool], None], tell: Callable[[Notice], None]) -> None:
        self._availability_changed, self._tell = availability_changed, tell
        self._netlink = AsyncIPRoute()
        self._device, self._forced_hops = TunnelDevice(self._netlink), ForcedHops(self._netlink)
        self._filter: PacketFilter | None = None
        self._ends: dict[Family, TunnelEnd] = {}
        self._lingering = Timer(lambda: self._queue(self._remove_unless_wanted))
        self._is_adopted = False  # until the sweep, all that an earlier run left stays
        self.is_available = False
        self.problem: str | None = None  # why they are wanted but not available
        self._steps: asyncio.Queue[Callable[[], Awaitable[None]]] = asyncio.Queue()
        self._queue = self._steps.put_nowait
        self._queue(self._adopt)
        self._task = start_task(self._take_steps())

    def turn_on(self) -> None:
        self._queue(self._set_up)

    def turn_off(self) -> None:
        self._queue(self._withdraw)

    def update(self, end: TunnelEnd) -> None:
        self._ends[end.family] = end
        self._while_available(self._write_ends)

    def links_changed(self, links: Sequence[Link]) -> None:
        self._while_available(partial(self._follow_links, links))

    def rule_deleted(self, rule: Message | None) -> None:
        """None: events were lost, so any rule may have been."""
        self._while_available(partial(self._restore_rules, rule))

    def sweep(self) -> None:
        """The router has converged, and so knows what it needs of an earlier run's."""
        self._queue(self._sweep)

    def remove(self) -> None:
        self._queue(self._remove)

    async def catch_up(self) -> None:
        """Wait until the kernel has all that was asked for."""
        await self._steps.join()

    def close(self) -> None:
        """What is in the kernel stays."""
        self._task.cancel()
        self._lingering.set(None)
        self._close_filter()
        self._netlink.close()

    async def _take_steps(self) -> None:
        while True:
            step = await self._steps.get()
            try:
                await step()
            except _Unavailable as error:  # if they work only in part, they lose packets or let strangers in
                self.problem = str(error)
                text = f"no tunnels, because {error}: only loop-free neighbours back routes up"
                self._tell(Notice(logging.WARNING, text))
                await self._remove()
            gc.collect(1)  # pyroute2's requests leave cycles, which would pile up to 0.3 MB
            self._steps.task_done()

    def _while_available(self, step: Callable[[], Awaitable[None]]) -> None:
        async def if_available() -> None:
            if self.is_available:
                await step()

        self._queue(if_available)

    def _become(self, *, available: bool) -> None:
        if available != self.is_available:
            self.is_available = available
            self._availability_changed(available)

    # The steps

    async def _adopt(self) -> None:
        self._is_adopted = await self._device.is_ours()

    async def _set_up(self) -> None:
        self._lingering.set(None)
        if self.is_available:
            return
        with _writing("device"):
            await self._device.create_if_missing()
        with _writing("rules"):
            await self._forced_hops.adopt()
        with _writing("packet filter"):
            self._filter = self._filter or PacketFilter(lambda: self._queue(self._restore_filter))
            self._filter.adopt()
            self._filter.install()
        with _writing("device"):
            await self._device.bring_up()
        await self._write_ends()
        self.problem = None
        self._become(available=True)

    async def _withdraw(self) -> None:
        self.problem = None
        if self.is_available:
            self._lingering.set_within(_LINGER)
        self._become(available=False)

    async def _follow_links(self, links: Sequence[Link]) -> None:
        if any(link.name == TUNNEL_DEVICE and not link.up for link in links):
            with _writing("device"):
                await self._device.create_if_missing()
                await self._device.bring_up()
        if self._forced_hops.forget({link.name for link in links}):
            await self._write_ends()

    async def _restore_filter(self) -> None:
        if self._filter:
            with _writing("packet filter"):
                self._filter.install()

    async def _restore_rules(self, deleted: Message | None) -> None:
        if deleted is None or self._forced_hops.relies_on(deleted):
            with _writing("rules"):
                await self._forced_hops.adopt()
            await self._write_ends()

    async def _write_ends(self) -> None:
        assert self._filter
        ends = [end for end in self._ends.values() if end.address is not None]
        with _writing("packet filter"):
            interfaces = (name for end in ends for name in end.interfaces)
            sources = (source for end in ends for source in end.sources)
            self._filter.update(interfaces, sources, keep_others=self._is_adopted)
        with _writing("rules"):
            hops = (hop for end in ends for hop in end.forced_hops.items())
            await self._forced_hops.update(hops, keep_others=self._is_adopted)

    async def _sweep(self) -> None:
        was_adopted, self._is_adopted = self._is_adopted, False
        if was_adopted:
            await (self._write_ends() if self.is_available else self._remove())

    async def _remove_unless_wanted(self) -> None:
        if not self.is_available:
            await self._remove()

    async def _remove(self) -> None:
        self._lingering.set(None)
        self._is_adopted = False
        self._become(available=False)
        try:
            await self._take_down()
        except (NetlinkError, OSError) as error:
            self._tell(Notice(logging.ERROR, f"cannot remove the tunnels: {error.args[1]}"))
        self._close_filter()

    async def _take_down(self) -> None:
        has_device = await self._device.is_ours()
        if not has_device and not self._filter:
            return
        if has_device:
            await self._device.shut()
        with contextlib.suppress(NetlinkError):  # a kernel that lacks rules or nftables has none of ours
            await self._forced_hops.adopt()
        await self._forced_hops.update((), keep_others=False)
        with contextlib.suppress(OSError):
            self._filter = self._filter or PacketFilter(lambda: None)
            self._filter.remove()
        if has_device:
            await self._device.delete()

    def _close_filter(self) -> None:
        if self._filter:
            self._filter.close()
            self._filter = None
