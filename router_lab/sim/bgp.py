"""What BGP does that no kernel route shows: each router's paths, and the UPDATEs between routers."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from router_agent.core.addresses import Prefix
from router_agent.core.router import Router
from router_agent.core.settings import SessionProtocol
from router_agent.protocols.bgp import as_path, update
from router_agent.protocols.bgp.messages import Type, take_message
from router_agent.protocols.bgp.view import ProtocolView
from router_agent.protocols.registry import views_of
from router_agent.simulation.tcp import Delivery
from router_lab.sim.record import BgpFigures, BgpPath, Round, Tables
from router_lab.topology import Plan

_AS_WIDTH = 4  # bytes, between agents


class HeardUpdate(NamedTuple):
    sender: str
    receiver: str
    prefix: Prefix
    as_path: str | None  # None: the prefix is withdrawn


class BgpTables:
    """`on_change` is told of each router and prefix whose paths have changed."""

    def __init__(self, plan: Plan, on_change: Callable[[str, Prefix], None]) -> None:
        self._plan, self._on_change = plan, on_change
        self._names = {
            str(end.address): end.node for each in plan.bgp_sessions for end in (each.local, each.remote)
        }
        self.paths: defaultdict[str, dict[Prefix, tuple[BgpPath, ...]]] = defaultdict(dict)  # the best first
        self.last_best: dict[tuple[str, Prefix], BgpPath] = {}  # a kernel's route outlives a killed agent
        self.heard: list[HeardUpdate] = []  # since the recorder last emptied it

    def follow(self, name: str, router: Router) -> None:
        if isinstance(view := views_of(router).get(SessionProtocol.BGP), ProtocolView):
            view.engine.loc_rib.tap = partial(self._read, name, view)

    def forget(self, name: str) -> None:
        for prefix in self.paths.pop(name, ()):
            self._on_change(name, prefix)

    def _read(self, name: str, view: ProtocolView, prefixes: Collection[Prefix]) -> None:
        for prefix in (each for each in prefixes if each.family is self._plan.family):
            paths = tuple(
                BgpPath(
                    self._names.get(row["neighbor"]),
                    row["as_path"],
                    row["local_pref"],
                    row["role"],
                    row["reason"],
                )
                for row in view.paths_to(prefix)
                if row["neighbor"]
                or prefix in view.engine.loc_rib.chosen  # a stopped router originates nothing
            )
            if paths != self.paths[name].get(prefix, ()):
                self.paths[name][prefix] = paths
                if paths and paths[0].is_best:
                    self.last_best[name, prefix] = paths[0]
                self._on_change(name, prefix)

    def hear(self, delivery: Delivery) -> int:
        """Returns how many messages it holds."""
        sender, receiver, data = delivery
        unread, count = bytearray(data), 0
        is_internal = self._plan.nodes[sender].asn == self._plan.nodes[receiver].asn
        while message := take_message(unread):
            count += 1
            if message[0] is Type.UPDATE:
                news = _news(update.decode(message[1], _AS_WIDTH, is_internal))
                self.heard += (HeardUpdate(sender, receiver, *each) for each in news)
        return count


def _news(message: update.Update) -> Iterator[tuple[Prefix, str | None]]:
    yield from ((prefix, None) for prefix in message.withdrawn)
    for attributes, prefixes in message.announced:
        yield from ((prefix, as_path.text(attributes.as_path)) for prefix in prefixes)


def figures_of(rounds: Sequence[Round], before: Tables) -> Mapping[str, BgpFigures]:
    """For each destination that BGP spoke of in a step. `before` are the tables as the step began."""
    updates: defaultdict[str, Counter[bool]] = defaultdict(Counter)
    tried: defaultdict[str, defaultdict[str, dict[str, None]]] = defaultdict(lambda: defaultdict(dict))
    for each in rounds:
        for heard in each.updates:
            updates[heard.destination][heard.as_path is None] += 1
        for change in each.changes:
            if (entry := change.entry) and entry.next_hops and entry.as_path is not None:
                old = before[change.router].get(change.destination)
                if old is None or old.as_path != entry.as_path:
                    tried[change.destination][change.router][entry.as_path] = None
    return {
        key: BgpFigures(
            announcements=updates[key][False],
            withdrawals=updates[key][True],
            paths_tried={name: tuple(tried[key][name]) for name in before if name in tried[key]},
        )
        for key in dict.fromkeys([*updates, *tried])
    }
