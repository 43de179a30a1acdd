"""The faults that a click can make. They are the scenarios' own, made by the same injector."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass

from router_lab.dashboard.journal import Journal
from router_lab.errors import LabError
from router_lab.faults import Injector
from router_lab.scenarios import Cut, Drop, Fault, Halt, How, PowerOff, Shut, paths_between
from router_lab.topology import Link, Node, Plan


@dataclass(frozen=True, slots=True)
class Lever:
    """A fault that the page offers."""

    part: str  # "link" or "node"
    name: str
    make: str  # the button's words
    undo: str
    state: str  # what is so while it lasts
    fault: Fault


class Breaker:
    """Faults are made one after another. The injector is held only while there is one, so that a scenario
    can be run, and watched, at any other time."""

    def __init__(self, plan: Plan, injector: Injector, journal: Journal) -> None:
        self._injector, self._journal = injector, journal
        levers = [lever for link in plan.links.values() for lever in self._link_levers(link)]
        self.levers = levers + [lever for node in plan.nodes.values() for lever in _node_levers(node)]
        self.pulled: tuple[int, ...] = ()  # places in `levers`, the oldest first
        self.moving: tuple[int, ...] = ()
        self._holding: ExitStack | None = None
        self._worker = ThreadPoolExecutor(1)

    def move(self, lever: int, on: bool) -> Future[None]:
        """The future raises LabError if it cannot be done."""

        def work() -> None:
            if reason := on and self._injector.why_not(self.levers[lever].fault):
                raise LabError(reason)
            self._apply((*(each for each in self.pulled if each != lever), *[lever] * on))

        return self._worker.submit(work)

    def restore_all(self) -> Future[None]:
        """Those that a killed run left too."""
        return self._worker.submit(self._apply, ())

    def close(self) -> None:
        self._worker.shutdown(cancel_futures=True)
        self._release()

    def _apply(self, wanted: tuple[int, ...]) -> None:
        if self._holding is None:
            holding = ExitStack()
            holding.enter_context(self._injector)
            self._holding = holding
        before, self.moving = self.pulled, tuple(set(wanted) ^ set(self.pulled))
        for number in self.moving:
            lever = self.levers[number]
            self._journal.add(
                lever.name, "fault", lever.state if number in wanted else f"undone: {lever.state}"
            )
        try:
            self.pulled = tuple(dict.fromkeys(before + wanted))  # after a failure, any of them may be there
            self._injector.apply([self.levers[number].fault for number in wanted])
            self.pulled = wanted
        finally:
            self.moving = ()
        if not wanted:
            self._release()

    def _release(self) -> None:
        holding, self._holding = self._holding, None
        if holding:
            holding.close()

    def _link_levers(self, link: Link) -> Iterator[Lever]:
        def lever(make: str, undo: str, state: str, fault: Fault) -> Lever:
            if isinstance(fault, Cut) and self._injector.why_not(fault):  # no plug is within reach
                fault = Shut(fault.ends)
            return Lever("link", link.name, make, undo, state, fault)

        yield lever("Cut", "Restore", f"{link.name} is cut", Cut(frozenset(link.ends)))
        silence = Drop(paths_between(link.ends, link.ends))
        yield lever("Drop frames silently", "Pass frames again", f"{link.name} drops every frame", silence)
        for end in () if link.is_cable else link.ends:
            state = f"{end.node} is unplugged from {link.name}"
            yield lever(f"Unplug {end.node}", f"Plug in {end.node}", state, Cut(frozenset({end})))


def _node_levers(node: Node) -> Iterator[Lever]:
    name = node.name
    if node.routing:
        yield Lever("node", name, "Stop routing", "Start routing", f"{name} is stopped", Halt(name, How.STOP))
    yield Lever("node", name, "Power off", "Power on", f"{name} has no power", PowerOff(name))
