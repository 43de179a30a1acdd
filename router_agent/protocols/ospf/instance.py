"""One run of OSPF under one router id: the state that its parts share (§5)."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING

from router_agent.core.addresses import BACKBONE, Address, AreaId, Prefix, RouterId
from router_agent.core.engine import NO_METRICS, Link, Metrics, Notice, Output, RouteChanges
from router_agent.core.links import absent
from router_agent.core.settings import AreaSettings, Config
from router_agent.core.tunnels import TunnelEnd
from router_agent.protocols.ospf.advertisements import Advertisements
from router_agent.protocols.ospf.area import Area
from router_agent.protocols.ospf.constants import LS_INFINITY
from router_agent.protocols.ospf.interface_table import InterfaceTable
from router_agent.protocols.ospf.lifecycle import Lifecycle, Phase
from router_agent.protocols.ospf.lsa import External, Lsa
from router_agent.protocols.ospf.lsdb import Database
from router_agent.protocols.ospf.neighbor import Neighbor
from router_agent.protocols.ospf.origination import Originator
from router_agent.protocols.ospf.refusals import Refusals
from router_agent.protocols.ospf.routing import RoutingTable
from router_agent.protocols.ospf.scheduling import Scheduler
from router_agent.protocols.ospf.timers import Clock

if TYPE_CHECKING:
    from router_agent.protocols.ospf.nssa import Nssas
    from router_agent.protocols.ospf.protection import Protection
    from router_agent.protocols.ospf.version import Version


class Instance:
    def __init__(
        self,
        version: Version,
        config: Config,
        now: float,
        emit: Callable[[Output | TunnelEnd], None],
        counters: Counter[str],
        crypto_sequence: int,
    ) -> None:
        self.version = version
        self.config = config
        self.router_id = config.router_id
        self.clock = Clock(now)
        self.emit = emit
        self.counters = counters
        self.crypto_sequence = crypto_sequence  # the highest that any interface has used
        self.keys = version.key_chain(config)
        self.areas: dict[AreaId, Area] = {}
        self.nssas: Nssas | None = None  # while any area is one
        self.protection: Protection | None = None  # while tunnels are on
        self.interfaces = InterfaceTable(self)
        self.redistributed: Mapping[Prefix, int] = {}  # with their tags
        self.metrics = NO_METRICS
        self.static: frozenset[Prefix] = frozenset()  # where a static route beats ours
        self.database = Database(self, [], self._external_changed)  # of AS scope
        self.refusals = Refusals(self)
        self.originator = Originator(self)
        self.advertisements = Advertisements(self)
        self.table = RoutingTable(self)
        self.scheduler = Scheduler(self)
        self.lifecycle = Lifecycle(self)
        self._hello_timer = self.clock.timer(self._send_hellos)  # one for all interfaces, to wake up less

    @property
    def is_border(self) -> bool:
        """Attached to the backbone and to another area (RFC 3509 §2.1)."""
        if len(self.areas) < 2:
            return False
        active = [area.id for area in self.areas.values() if area.is_active]
        return BACKBONE in active and len(active) > 1

    @property
    def carries_externals(self) -> bool:
        return any(area.settings.is_normal for area in self.areas.values())

    def neighbors(self) -> Iterator[Neighbor]:
        for interface in self.interfaces.values():
            yield from interface.neighbors.values()

    def databases(self) -> list[Database]:
        of_areas = [area.database for area in self.areas.values()]
        return [*of_areas, self.database, *(interface.database for interface in self.interfaces.values())]

    def has_address(self, address: Address) -> bool:
        return any(interface.link.has(address) for interface in self.interfaces.values())

    def notice(self, level: int, text: str, topic: str | None = None) -> None:
        self.emit(Notice(level, text, topic))

    def configure(self, config: Config, links: Mapping[str, Link]) -> None:
        """Make the areas and interfaces match the settings, and leave alone those that do."""
        self.keys = self.version.key_chain(config)
        if config.ospf.dead_interval > self.config.ospf.dead_interval:  # the neighbours will slow down too
            for neighbor in self.neighbors():
                neighbor.inactivity.start(config.ospf.dead_interval)
        self.config = config
        listed = {area.id: area for area in config.ospf.areas}
        joined = [*(own.area for own in config.interfaces), *[BACKBONE] * bool(config.ospf.virtual_links)]
        areas = {each: listed.get(each, AreaSettings(each)) for each in joined}
        area_of = {settings.name: settings.area for settings in config.interfaces}

        for area in list(self.areas.values()):
            new, old = areas.get(area.id), area.settings
            stays = new is not None and (new.stub, new.nssa) == (old.stub, old.nssa)
            for interface in list(area.interfaces):
                if not stays or not (interface.is_virtual or area_of.get(interface.name) == area.id):
                    self.interfaces.remove(interface)
            if not stays:
                if self.nssas:
                    self.nssas.forget(area)
                self.advertisements.forget(self.areas.pop(area.id))
        for settings in areas.values():
            if settings.id not in self.areas:
                self.areas[settings.id] = Area(self, settings)
            self.areas[settings.id].settings = settings
        if not any(settings.nssa for settings in areas.values()):
            self.nssas = None
        elif self.nssas is None:
            from router_agent.protocols.ospf.nssa import Nssas  # loaded only where there is one

            self.nssas = Nssas(self)
        self.interfaces.configure_virtual_links(config.ospf.virtual_links)
        for own in config.interfaces:
            self.interfaces.update(own, links.get(own.name) or absent(own.name))

        self.describe_externals()
        self.advertisements.describe_name()
        self.scheduler.prefixes_changed()
        self._hello_timer.start_within(0)

    def use_tunnels(self, *, are_on: bool) -> None:
        if are_on == bool(self.protection):
            return
        if self.protection:
            self.protection.close()
            self.protection = None
        else:
            from router_agent.protocols.ospf.protection import Protection

            self.protection = Protection(self)
        self.advertisements.describe_name()
        self.scheduler.backups_changed()

    def redistribute(self, prefixes: Mapping[Prefix, int], metrics: Metrics) -> None:
        before, self.redistributed, self.metrics = self.redistributed, prefixes, metrics
        if bool(before) != bool(prefixes):
            self.advertisements.all_changed()
        self.describe_externals()
        self.table.publish(prefix for prefix, _ in before.items() ^ prefixes.items())

    def describe_externals(self) -> None:
        """What we offer from outside has changed, or on what terms."""
        self.advertisements.describe_externals()
        if self.nssas:
            self.nssas.review(afresh=True)

    def learn_external(self, router: RouterId, old: External | None, new: External | None) -> None:
        self.table.externals.learn(router, old, new)
        offer = new or old
        if offer and (old or offer[0] in self.table.routes):  # a first route can make no loop
            metrics = (each[1].metric if each else LS_INFINITY for each in (old, new))
            self.scheduler.offer_changed(router, offer[0], *metrics)

    def close(self) -> None:
        """Flush our LSAs, tell the neighbours that we are gone, and withdraw every route."""
        self.lifecycle.phase = Phase.GONE
        self.use_tunnels(are_on=False)
        for database in self.databases():
            self.originator.withdraw(database)
        self.originator.release_all()
        while self.originator.has_work:
            self.originator.work()
        for interface in list(self.interfaces.values()):
            interface.transmitter.transmit()
            self.interfaces.remove(interface)
        if self.table.routes:
            self.emit(RouteChanges((), list(self.table.routes)))

    def _send_hellos(self) -> None:
        for interface in self.interfaces.values():
            interface.transmitter.trigger_hello()
        self._hello_timer.start(self.config.ospf.hello_interval)

    def _external_changed(self, old: Lsa | None, new: Lsa) -> None:
        kind, _, router = new.key
        if kind == self.version.external_type and router != self.router_id:
            external = self.version.external
            self.learn_external(
                router, external(old) if old else None, None if new.flushed else external(new)
            )
