"""The faults that a click can make. They are the scenarios' own, made by the same injector."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial

from router_lab.dashboard.journal import Journal
from router_lab.dashboard.node import NOT_ROUTING, NodeWatch, Power, Routing
from router_lab.errors import LabError
from router_lab.failover.faults import Injector
from router_lab.observe.daemons import UNITS
from router_lab.remote.access import Access
from router_lab.remote.host_client import HostClient
from router_lab.remote.ssh import Hosts, output_of
from router_lab.scenarios import Cut, Drop, Fault, Halt, How, PowerOff, Shut, paths_between
from router_lab.topology import Link, Node, Plan


@dataclass(frozen=True, slots=True)
class FaultToggle:
    """A fault that the page offers."""

    part: str  # "link" or "node"
    name: str
    make: str  # the button's words
    undo: str
    state: str  # what is so while it lasts
    fault: Fault
    port: str | None = None  # the node, if it is on one port of a switch
    shows_as: str | None = None  # the node's state while it lasts


class Breaker:
    """Faults are made one after another. The injector is held only while there is one, so that a scenario
    can be run, and watched, at any other time."""

    def __init__(
        self, plan: Plan, hosts: Hosts, hardware: HostClient, nodes: Mapping[str, NodeWatch], journal: Journal
    ) -> None:
        self._access, self._hosts, self._hardware = Access(plan.name), hosts, hardware
        self._nodes, self._journal = nodes, journal
        self._injector = Injector(plan, hosts, hardware)
        levers = [lever for link in plan.links.values() for lever in self._link_levers(link)]
        self.levers = levers + [lever for node in plan.nodes.values() for lever in _node_levers(node)]
        self.pulled: tuple[int, ...] = ()  # places in `levers`, the oldest first
        self.moving: tuple[int, ...] = ()
        self._holding: ExitStack | None = None
        self._worker = ThreadPoolExecutor(1)

    def move(self, lever: int, on: bool) -> Future[None]:
        """The future raises LabError if it cannot be done."""
        return self._worker.submit(self._in_turn, partial(self._make if on else self._undo, lever))

    def restore_all(self) -> Future[None]:
        """Those that a killed run left too."""
        return self._worker.submit(self._in_turn, partial(self._apply, ()))

    def close(self) -> None:
        self._worker.shutdown(cancel_futures=True)
        self._release()

    def _in_turn(self, work: Callable[[], None]) -> None:
        try:
            self._access.require()
            if self._holding is None:
                holding = ExitStack()
                holding.enter_context(self._injector)
                self._holding = holding
            work()
        finally:
            self.moving = ()
            if not self.pulled:
                self._release()

    def _make(self, number: int) -> None:
        fault = self.levers[number].fault
        if reason := self._injector.why_not(fault):
            raise LabError(reason)
        self._injector.learn_addresses([fault])
        self._apply(tuple(dict.fromkeys((*self.pulled, number))))

    def _undo(self, number: int) -> None:
        lever = self.levers[number]
        if number in self.pulled:
            self._apply(tuple(each for each in self.pulled if each != number))
        elif lever.shows_as and lever.shows_as == self._nodes[lever.name].sight.state:
            self.moving = (number,)
            self._start(self._nodes[lever.name])
            self._journal.add(lever.name, "fault", f"undone: {lever.state}")

    def _start(self, watch: NodeWatch) -> None:
        """Starts a node or a daemon that something else stopped: a console, a shell or a crash."""
        name = watch.node.name
        if watch.sight.power is Power.DOWN:
            self._hardware.set_power(name, on=True)
        elif watch.sight.routing is Routing.DISABLED:
            output_of(self._hosts[name], "routerctl enable")
        else:
            output_of(self._hosts[name], "systemctl restart %s", UNITS[watch.node.daemon])

    def _apply(self, wanted: tuple[int, ...]) -> None:
        before, self.moving = self.pulled, tuple(set(wanted) ^ set(self.pulled))
        for number in self.moving:
            lever = self.levers[number]
            self._journal.add(
                lever.name, "fault", lever.state if number in wanted else f"undone: {lever.state}"
            )
        self.pulled = tuple(dict.fromkeys(before + wanted))  # after a failure, any of them may be there
        self._injector.apply([self.levers[number].fault for number in wanted])
        self.pulled = wanted

    def _release(self) -> None:
        holding, self._holding = self._holding, None
        if holding:
            holding.close()

    def _link_levers(self, link: Link) -> Iterator[FaultToggle]:
        def lever(make: str, undo: str, state: str, fault: Fault, port: str | None = None) -> FaultToggle:
            if isinstance(fault, Cut) and self._injector.why_not(fault):  # no plug is within reach
                fault = Shut(fault.ends)
            return FaultToggle("link", link.name, make, undo, state, fault, port)

        yield lever("Cut", "Restore", f"{link.name} is cut", Cut(frozenset(link.ends)))
        silence = Drop(paths_between(link.ends, link.ends))
        yield lever("Drop frames silently", "Pass frames again", f"{link.name} drops every frame", silence)
        for end in () if link.is_cable else link.ends:
            node = end.node
            state = f"{node} is unplugged from {link.name}"
            yield lever(f"Unplug {node}", f"Plug in {node}", state, Cut(frozenset({end})), node)
            state = f"{link.name} drops {node}'s frames"
            silence = Drop(paths_between([end], link.ends) | paths_between(link.ends, [end]))
            yield lever(f"Drop {node}'s frames", f"Pass {node}'s frames", state, silence, node)


def _node_levers(node: Node) -> Iterator[FaultToggle]:
    name = node.name
    if node.routing:
        state, halt = f"{name} is stopped", Halt(name, How.STOP)
        yield FaultToggle("node", name, "Stop routing", "Start routing", state, halt, shows_as=NOT_ROUTING)
    state = f"{name} has no power"
    yield FaultToggle("node", name, "Power off", "Power on", state, PowerOff(name), shows_as=Power.DOWN)
