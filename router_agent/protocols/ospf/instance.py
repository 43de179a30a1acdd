"""One run of OSPF under one router id: the state that its parts share (§5)."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping

from router_agent.core.addresses import BACKBONE, Address, AreaId, Prefix
from router_agent.core.engine import NO_METRICS, Link, Metrics, Notice, Output, RouteChanges
from router_agent.core.links import absent
from router_agent.core.settings import AreaSettings, Config
from router_agent.protocols.keys import KeyChain
from router_agent.protocols.ospf.advertisements import Advertisements
from router_agent.protocols.ospf.area import Area
from router_agent.protocols.ospf.interface_table import InterfaceTable
from router_agent.protocols.ospf.lifecycle import Lifecycle, Phase
from router_agent.protocols.ospf.lsa import ExternalBody, Lsa
from router_agent.protocols.ospf.lsdb import Database
from router_agent.protocols.ospf.neighbor import Neighbor
from router_agent.protocols.ospf.origination import Originator
from router_agent.protocols.ospf.refusals import Refusals
from router_agent.protocols.ospf.routing import RoutingTable
from router_agent.protocols.ospf.scheduling import Scheduler
from router_agent.protocols.ospf.timers import Clock


class Instance:
    def __init__(
        self,
        config: Config,
        now: float,
        emit: Callable[[Output], None],
        counters: Counter[str],
        crypto_sequence: int,
    ) -> None:
        self.config = config
        self.router_id = config.router_id
        self.clock = Clock(now)
        self.emit = emit
        self.counters = counters
        self.crypto_sequence = crypto_sequence  # the highest that any interface has used
        self.keys = KeyChain(config.security)
        self.areas: dict[AreaId, Area] = {}
        self.interfaces = InterfaceTable(self)
        self.redistributed: Mapping[Prefix, int] = {}  # with their tags
        self.metrics = NO_METRICS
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
        return any(not area.settings.stub for area in self.areas.values())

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
        self.keys = KeyChain(config.security)
        if config.ospf.dead_interval > self.config.ospf.dead_interval:  # the neighbours will slow down too
            for neighbor in self.neighbors():
                neighbor.inactivity.start(config.ospf.dead_interval)
        self.config = config
        listed = {area.id: area for area in config.ospf.areas}
        areas = {i.area: listed.get(i.area, AreaSettings(i.area)) for i in config.interfaces}
        area_of = {settings.name: settings.area for settings in config.interfaces}

        for area in list(self.areas.values()):
            stays = area.id in areas and areas[area.id].stub == area.settings.stub
            for interface in [i for i in area.interfaces if not stays or area_of.get(i.name) != area.id]:
                self.interfaces.remove(interface)
            if not stays:
                self.advertisements.forget(self.areas.pop(area.id))
        for settings in areas.values():
            if settings.id not in self.areas:
                self.areas[settings.id] = Area(self, settings)
            self.areas[settings.id].settings = settings
        for own in config.interfaces:
            self.interfaces.update(own, links.get(own.name) or absent(own.name))

        self.advertisements.describe_externals()
        self.advertisements.describe_name()
        self.scheduler.prefixes_changed()
        self._hello_timer.start_within(0)

    def redistribute(self, prefixes: Mapping[Prefix, int], metrics: Metrics) -> None:
        before, self.redistributed, self.metrics = self.redistributed, prefixes, metrics
        if bool(before) != bool(prefixes):
            self.advertisements.all_changed()
        self.advertisements.describe_externals()
        self.table.publish(prefix for prefix, _ in before.items() ^ prefixes.items())

    def close(self) -> None:
        """Flush our LSAs, tell the neighbours that we are gone, and withdraw every route."""
        self.lifecycle.phase = Phase.GONE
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
        if type(new.body) is ExternalBody and new.key[2] != self.router_id:
            prefix = self.table.externals.learn(old, new)
            if old is not None or prefix in self.table.routes:  # a first route can make no loop
                self.scheduler.offer_changed(old, new)
