"""The table of distances, and the Bellman-Ford rule that changes it (RFC 2453 §3.4, §3.9.2).

Only the best offers are kept. All that are equally good are used side by side, so none displaces another.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from router_agent.core.addresses import Address, Prefix
from router_agent.core.engine import Peer
from router_agent.core.settings import RipSettings, SplitHorizon
from router_agent.protocols.refusals import RefusedError

MAX_ROUTES = 100_000
_SWEEP_GAP = 0.1  # seconds: routes that came in one long update time out together


class Offer(NamedTuple):
    """What a neighbour last said of a destination."""

    metric: int  # its own, without the cost of our interface
    gateway: Address
    heard_at: float
    tag: int = 0


@dataclass(slots=True)
class Vector:
    metric: int
    offers: dict[Peer, Offer] = field(default_factory=dict)  # none: it is our own, or unreachable
    lost_at: float = inf  # since when it waits to be collected as garbage


class Vectors:
    def __init__(self, settings: RipSettings) -> None:
        self.settings = settings
        self.table: dict[Prefix, Vector] = {}
        self.own: Mapping[Prefix, int] = {}
        self.changed: dict[Prefix, None] = {}  # the route change flags, for the engine to clear
        self.has_worsened = False  # some neighbour that we passed over may have a better route now
        self.sweep_at = inf

    def consider(self, prefix: Prefix, peer: Peer, offer: Offer, cost: int, now: float) -> None:
        """Apply one offer, heard on an interface of this cost. Raises `RefusedError` if the table is full."""
        infinity = self.settings.infinity
        metric = min(offer.metric + cost, infinity)
        vector = self.table.get(prefix)
        if prefix in self.own:
            return
        if metric < (vector.metric if vector else infinity):
            if vector is None and len(self.table) >= MAX_ROUTES:
                raise RefusedError("route_limit", f"the table has {MAX_ROUTES} routes, which is the limit")
            self._set(prefix, Vector(metric, {peer: offer}), now)
        elif vector and metric == vector.metric < infinity:
            known = vector.offers.get(peer)
            vector.offers[peer] = offer
            if known is None or (known.gateway, known.tag) != (offer.gateway, offer.tag):
                self.changed[prefix] = None
        elif vector and peer in vector.offers:
            # Worse news from our own next hop must be believed: our distance was only ever theirs plus ours.
            if metric < infinity and len(vector.offers) == 1:
                self._set(prefix, Vector(metric, {peer: offer}), now)
                self.has_worsened = True
            else:
                self._drop(prefix, peer, now)

    def set_own(self, own: Mapping[Prefix, int], now: float) -> None:
        """These prefixes are ours at these metrics, whatever a neighbour says."""
        before, self.own = self.own, own
        for prefix in before:
            if prefix not in own:
                self._lose(prefix, now)
        for prefix, metric in own.items():
            if before.get(prefix) != metric:
                self._set(prefix, Vector(metric), now)

    def forget(self, is_void: Callable[[Prefix, Peer, Offer], bool], now: float) -> None:
        offers = ((prefix, *each) for prefix, vector in self.table.items() for each in vector.offers.items())
        for prefix, peer, _ in [each for each in offers if is_void(*each)]:
            self._drop(prefix, peer, now)

    def recompute(self, settings: RipSettings, costs: Mapping[str, int], now: float) -> None:
        """Settings or interfaces' costs changed. The offers that we hold are considered again."""
        self.settings = settings
        for prefix, vector in list(self.table.items()):
            if prefix not in self.own:
                self._lose(prefix, min(now, vector.lost_at))
                for peer, offer in vector.offers.items():
                    self.consider(prefix, peer, offer, costs[peer.interface], now)
        self.has_worsened, self.sweep_at = True, now

    def sweep(self, now: float) -> None:
        """Time out offers that were not repeated, and collect the garbage (§3.8)."""
        timeout, garbage = self.settings.timeout, self.settings.garbage_interval
        self.forget(lambda prefix, peer, offer: offer.heard_at + timeout <= now, now)
        self.table = {prefix: v for prefix, v in self.table.items() if v.lost_at + garbage > now}
        lost = min((vector.lost_at for vector in self.table.values()), default=inf)
        offers = (offer for vector in self.table.values() for offer in vector.offers.values())
        heard = min((offer.heard_at for offer in offers), default=inf)
        self.sweep_at = max(min(lost + garbage, heard + timeout), now + _SWEEP_GAP)

    def advertised(self, prefix: Prefix, interface: str) -> int | None:
        """The metric to advertise on an interface, or None to leave the route out (§3.4.3)."""
        vector, horizon = self.table.get(prefix), self.settings.split_horizon
        if vector is None:
            return None
        if horizon is not SplitHorizon.OFF and any(peer.interface == interface for peer in vector.offers):
            return self.settings.infinity if horizon is SplitHorizon.POISON else None
        return vector.metric

    def _drop(self, prefix: Prefix, peer: Peer, now: float) -> None:
        offers = self.table[prefix].offers
        del offers[peer]
        self.changed[prefix] = None
        if not offers:
            self._lose(prefix, now)

    def _lose(self, prefix: Prefix, now: float) -> None:
        self._set(prefix, Vector(self.settings.infinity, lost_at=now), now)
        self.has_worsened = True

    def _set(self, prefix: Prefix, vector: Vector, now: float) -> None:
        self.table[prefix] = vector
        self.changed[prefix] = None
        timers = self.settings
        due = now + timers.timeout if vector.offers else vector.lost_at + timers.garbage_interval
        self.sweep_at = min(self.sweep_at, due)
