"""One routing protocol at work on a router."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from router_agent.core.engine import Datagram, Link, Notice, Peer, RoutingEngine, Watch
from router_agent.core.offers import Offers
from router_agent.core.redistribution import Source
from router_agent.core.settings import Config, SecuritySettings


class Security(Protocol):
    """What stands between an engine and the wire. security/layer.py describes each method."""

    @property
    def overhead(self) -> int: ...

    def configure(self, settings: SecuritySettings) -> None: ...

    def link_changed(self, link: Link) -> None: ...

    def seal(self, datagram: Datagram) -> Datagram: ...

    def open(self, datagram: Datagram, now: float) -> list[Datagram]: ...

    def outputs(self) -> list[Datagram | Notice]: ...

    def counters(self) -> Mapping[str, int]: ...

    def disagreements(self, now: float) -> Mapping[Peer, str]: ...


@dataclass(slots=True)
class Instance:
    """An engine, and what the router has told it and heard from it."""

    source: Source
    engine: RoutingEngine
    security: Security
    carries_names: bool  # whether the protocol tells its neighbours' names
    config: Config  # with this protocol, its families and its interfaces only
    is_running: bool = False  # from `start` until it outputs `Stopped`
    is_stopping: bool = False
    has_converged: bool = False
    links: dict[str, Link] = field(default_factory=dict)
    offers: Offers = field(default_factory=Offers)
    watches: dict[Peer, Watch] = field(default_factory=dict)  # that it asks for, whether or not BFD is on

    def runs_on(self, interface: str) -> bool:
        return any(own.name == interface for own in self.config.interfaces)
