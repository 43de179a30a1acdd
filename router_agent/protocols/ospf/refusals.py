"""Why packets and neighbours were turned away, in words that let the user fix it."""

from __future__ import annotations

import logging
from typing import TYPE_CHECKING

from router_agent.core.engine import Peer
from router_agent.protocols.ospf.constants import MAX_NEIGHBORS
from router_agent.protocols.refusals import DisagreementError, OtherSubnetError, RefusedError

if TYPE_CHECKING:
    from router_agent.protocols.ospf.instance import Instance

_REMEMBERED_FOR = 40  # seconds: longer than the gaps between the hellos of an unconfigured peer


class Refusals:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._disagreements: dict[Peer, tuple[str, float]] = {}
        self._off_subnet_since: dict[Peer, float] = {}  # since when each is heard from outside our subnets
        self._expiry = instance.clock.timer(self._expire)

    def disagreements(self) -> dict[Peer, str]:
        return {peer: text for peer, (text, _) in self._disagreements.items()}

    def record(self, peer: Peer, error: RefusedError) -> None:
        self._instance.counters[f"dropped_{error.reason}"] += 1
        if isinstance(error, DisagreementError):
            self.disagree(peer, error)
        else:
            self._log(peer, error)

    def disagree(self, peer: Peer, error: DisagreementError) -> None:
        known = self._disagreements.get(peer)
        if known is None or known[0] != str(error):
            self._log(peer, error)
        if known is not None or len(self._disagreements) < MAX_NEIGHBORS:
            lasts = max(_REMEMBERED_FOR, self._instance.config.ospf.dead_interval)
            self._disagreements[peer] = (str(error), self._instance.clock.now + lasts)
            self._expiry.start_within(lasts)

    def outlasts_grace(self, peer: Peer) -> bool:
        """Note a packet from outside our subnets. Returns whether its sender has outlasted the grace."""
        now = self._instance.clock.now
        if len(self._off_subnet_since) >= MAX_NEIGHBORS and peer not in self._off_subnet_since:
            del self._off_subnet_since[next(iter(self._off_subnet_since))]
        return now >= self._off_subnet_since.setdefault(peer, now) + OtherSubnetError.GRACE

    def agree(self, peer: Peer) -> None:
        self._disagreements.pop(peer, None)
        self._off_subnet_since.pop(peer, None)

    def forget(self, interface: str) -> None:
        self._disagreements = {p: d for p, d in self._disagreements.items() if p.interface != interface}
        self._off_subnet_since = {p: t for p, t in self._off_subnet_since.items() if p.interface != interface}

    def _log(self, peer: Peer, error: RefusedError) -> None:
        text = f"{peer.address} on {peer.interface}: {error}"
        self._instance.notice(logging.WARNING, text, topic=f"ospf {peer.interface} {error.reason}")

    def _expire(self) -> None:
        now = self._instance.clock.now
        self._disagreements = {p: d for p, d in self._disagreements.items() if d[1] > now}
        if self._disagreements:
            self._expiry.start(max(1, min(until for _, until in self._disagreements.values()) - now))
