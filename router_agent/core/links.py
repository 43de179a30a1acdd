"""The router's interfaces, and each as its engine is to see it: with its cost, and room for encryption."""

from collections.abc import Mapping
from dataclasses import replace

from router_agent.core.addresses import Family
from router_agent.core.costs import HIGHEST_COST, capacity_mbps, static_cost
from router_agent.core.engine import Ipv6Link, Link
from router_agent.core.load import LoadMeter, Pace
from router_agent.core.settings import Config, CostMode, InterfaceSettings


def absent(name: str) -> Link:
    """An interface that does not exist."""
    return Link(name, up=False, addresses=())


def narrowed(link: Link, *families: Family) -> Link:
    """An interface with only the addresses of these families."""
    addresses = tuple(own for own in link.addresses if own.address.family in families)
    kind = Ipv6Link if families == (Family.IPV6,) and addresses else Link
    return kind(link.name, link.up, addresses, link.mtu, link.cost, link.loopback)


class Links:
    def __init__(self) -> None:
        self.present: dict[str, Link] = {}  # configured or not
        self.settings: dict[str, InterfaceSettings] = {}
        self.meters: dict[str, LoadMeter] = {}  # of those whose cost follows their load
        self.pace = Pace()
        self._speeds: dict[str, float | None] = {}
        self._config = Config()
        self._overhead = 0

    def configure(self, config: Config, overhead: int) -> None:
        self._config, self._overhead = config, overhead
        self.settings = {interface.name: interface for interface in config.interfaces}
        self.meters = {
            interface.name: self.meters.get(interface.name) or LoadMeter()
            for interface in config.interfaces
            if config.cost_mode is CostMode.AVAILABLE and interface.cost is None and not interface.passive
        }

    def update(self, link: Link, speed_mbps: float | None) -> None:
        if not link.up and link == absent(link.name):
            self.present.pop(link.name, None)
            self._speeds.pop(link.name, None)
        else:
            self.present[link.name] = link
            self._speeds[link.name] = speed_mbps

    def measure(self, sent_bytes: Mapping[str, int], now: float) -> list[str]:
        """Returns the interfaces whose load now gives them another factor."""
        changed = []
        for name, meter in self.meters.items():
            if name in sent_bytes and name in self.present and not self.present[name].loopback:
                capacity = capacity_mbps(self._config, self.settings[name], self._speeds[name])
                if meter.sample(sent_bytes[name], capacity, self.pace, now):
                    changed.append(name)
        if changed:
            self.pace.note_change(now)
        return changed

    def for_engine(self, name: str, family: Family = Family.IPV4) -> Link:
        link, settings = self.present.get(name), self.settings.get(name)
        if link is None or settings is None:
            return absent(name)
        factor = self.meters[name].factor if name in self.meters else 1
        cost = min(static_cost(self._config, settings, self._speeds[name]) * factor, HIGHEST_COST)
        return replace(
            narrowed(link, family),
            up=link.up and settings.link_active,
            mtu=link.mtu - self._overhead,
            cost=cost,
        )
