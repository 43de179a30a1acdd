"""Where the packets of each tunnel in use come out, which the routes of other routers decide."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from router_agent.core.engine import NextHop
from router_agent.simulation import Node
from router_agent.simulation.forwarding import Passage, passages
from router_lab.analysis.paths import Repair
from router_lab.observe.repairs import RepairLog, RepairUse
from router_lab.sim.record import Entry, RepairRecord, Round, TunnelHop


class Tunnels:
    """Many routes share a tunnel, so each is followed once in a round."""

    def __init__(self) -> None:
        self._known: dict[tuple[str, NextHop], tuple[Node, tuple[Passage, ...]]] = {}

    def passages(self, node: Node, hop: NextHop) -> tuple[Passage, ...]:
        """One for each of the equal-cost paths to the tunnel's end."""
        if (node.name, hop) not in self._known:
            self._known[node.name, hop] = node, _follow(node, hop)
        return self._known[node.name, hop][1]

    def diverted(self) -> dict[str, None]:
        """Routes have changed. Returns the routers with a tunnel that now goes another way."""
        before = self._known
        self._known = {key: (node, _follow(node, key[1])) for key, (node, _) in before.items()}
        return {key[0]: None for key, (_, found) in self._known.items() if found != before[key][1]}

    def forget(self) -> None:
        self._known.clear()


def _follow(node: Node, hop: NextHop) -> tuple[Passage, ...]:
    assert hop.encapsulation is not None
    return tuple(passages(node, hop, hop.encapsulation.remote))


def repairs_in(rounds: Sequence[Round], destinations: Iterable[str]) -> Iterator[RepairRecord]:
    """Those that begin in one step."""
    log, order = RepairLog(), list(destinations)
    uses: list[RepairUse] = []
    for each in rounds:
        for change in each.changes:
            changed = log.note(each.time_s, change.router, change.destination, _repair_of(change.entry))
            uses += (use for use in changed if use.stop is None)
    for use in uses:
        carried = tuple(key for key in order if key in use.prefixes)
        yield RepairRecord(use.router, *use.repair, carried, use.start, use.stop)


def _repair_of(entry: Entry | None) -> Repair | None:
    hop = entry.next_hops[0] if entry and entry.next_hops else None
    return hop.repair if isinstance(hop, TunnelHop) else None
