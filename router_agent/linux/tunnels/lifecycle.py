"""Sets up the device, the forced hops and the packet filter, adopts them, keeps them right and removes them.

The device is made first and deleted last, so it tells of whatever a killed run has left. It is up only
while the filter stands.
"""

import contextlib
import errno
import logging
import socket
from collections.abc import Callable, Iterator, Sequence

from router_agent.core.addresses import Family
from router_agent.core.engine import Link, Notice
from router_agent.core.tunnels import TUNNEL_DEVICE, TUNNEL_PORT, TunnelEnd
from router_agent.linux.requests import RequestSocket
from router_agent.linux.timer import Timer
from router_agent.linux.tunnels.device import TunnelDevice
from router_agent.linux.tunnels.forced_hops import ForcedHops
from router_agent.linux.tunnels.packet_filter import PacketFilter
from router_agent.linux.tunnels.watch import Watch

_LINGER = (
    3.0  # seconds for which a router that no longer offers tunnels ends them, while the others learn that
)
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
    except OSError as error:
        cause = _CAUSES.get((part, error.errno or 0), f"cannot write their {part}: {error.strerror}")
        raise _Unavailable(cause) from None


class Tunnels:
    def __init__(self, availability_changed: Callable[[bool], None], tell: Callable[[Notice], None]) -> None:
        self._availability_changed, self._tell = availability_changed, tell
        self._netlink = RequestSocket(socket.NETLINK_ROUTE)
        self._device, self._forced_hops = TunnelDevice(self._netlink), ForcedHops(self._netlink)
        self._filter: PacketFilter | None = None
        self._rules_watch: Watch | None = None
        self._ends: dict[Family, TunnelEnd] = {}
        self._lingering = Timer(self.remove)
        self._is_adopted = self._device.is_ours()  # until the sweep, all that an earlier run left stays
        self.is_available = False
        self.problem: str | None = None  # why they are wanted but not available

    def turn_on(self) -> None:
        self._lingering.set(None)
        if not self.is_available:
            self._attempt(self._set_up)

    def turn_off(self) -> None:
        self.problem = None
        if self.is_available:
            self._lingering.set_within(_LINGER)
        self._become(available=False)

    def update(self, end: TunnelEnd) -> None:
        self._ends[end.family] = end
        if self.is_available:
            self._attempt(self._write_ends)

    def links_changed(self, links: Sequence[Link]) -> None:
        if not self.is_available:
            return
        if any(link.name == TUNNEL_DEVICE and not link.up for link in links):
            self._attempt(self._set_up_device)
        if self._forced_hops.forget({link.name for link in links}):
            self._attempt(self._write_ends)

    def sweep(self) -> None:
        """The router has converged, and so knows what it needs of an earlier run's."""
        was_adopted, self._is_adopted = self._is_adopted, False
        if was_adopted and self.is_available:
            self._attempt(self._write_ends)
        elif was_adopted:
            self.remove()

    def remove(self) -> None:
        self._lingering.set(None)
        self._is_adopted = False
        self._become(available=False)
        try:
            self._take_down()
        except OSError as error:
            self._tell(Notice(logging.ERROR, f"cannot remove the tunnels: {error.strerror}"))
        self._stop_watching()

    def close(self) -> None:
        """What is in the kernel stays."""
        self._lingering.set(None)
        self._stop_watching()
        self._netlink.close()

    def _attempt(self, step: Callable[[], None]) -> None:
        """Tunnels that work only in part would lose packets, or let strangers in."""
        try:
            step()
        except _Unavailable as error:
            self.problem = str(error)
            text = f"no tunnels, because {error}: only loop-free neighbours back routes up"
            self._tell(Notice(logging.WARNING, text))
            self.remove()

    def _become(self, *, available: bool) -> None:
        if available != self.is_available:
            self.is_available = available
            self._availability_changed(available)

    def _set_up(self) -> None:
        with _writing("device"):
            if not self._device.is_ours():
                self._device.create()
        with _writing("rules"):
            self._rules_watch = self._rules_watch or self._forced_hops.watch(self._rules_disturbed)
            self._forced_hops.adopt()
        with _writing("packet filter"):
            self._filter = self._filter or PacketFilter(lambda: self._attempt(self._restore_filter))
            self._filter.adopt()
            self._filter.install()
        self._set_up_device()
        self._write_ends()
        self.problem = None
        self._become(available=True)

    def _set_up_device(self) -> None:
        with _writing("device"):
            if not self._device.is_ours():
                self._device.create()
            self._device.bring_up()

    def _restore_filter(self) -> None:
        assert self._filter
        with _writing("packet filter"):
            self._filter.install()

    def _rules_disturbed(self) -> None:
        if self.is_available:
            self._attempt(self._restore_rules)

    def _restore_rules(self) -> None:
        with _writing("rules"):
            self._forced_hops.adopt()
        self._write_ends()

    def _write_ends(self) -> None:
        if self._filter is None:  # the step before has just failed
            return
        ends = [end for end in self._ends.values() if end.address is not None]
        with _writing("packet filter"):
            interfaces = (name for end in ends for name in end.interfaces)
            sources = (source for end in ends for source in end.sources)
            self._filter.update(interfaces, sources, keep_others=self._is_adopted)
        with _writing("rules"):
            hops = (hop for end in ends for hop in end.forced_hops.items())
            self._forced_hops.update(hops, keep_others=self._is_adopted)

    def _take_down(self) -> None:
        has_device = self._device.is_ours()
        if not has_device and not self._filter:
            return
        if has_device:
            self._device.shut()
        with contextlib.suppress(OSError):  # a kernel that lacks rules or nftables has none of ours
            self._forced_hops.adopt()
        self._forced_hops.update((), keep_others=False)
        with contextlib.suppress(OSError):
            self._filter = self._filter or PacketFilter(lambda: None)
            self._filter.remove()
        if has_device:
            self._device.delete()

    def _stop_watching(self) -> None:
        if self._rules_watch:
            self._rules_watch.close()
            self._rules_watch = None
        if self._filter:
            self._filter.close()
            self._filter = None
