"""The faults that a click can make. They are the scenarios' own, made by the same injector."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass, fields
from functools import partial

from pydantic import ValidationError

from router_lab.dashboard.feed import Feed
from router_lab.dashboard.node import NOT_ROUTING, NodeWatch, Power, Routing
from router_lab.errors import LabError
from router_lab.failover.faults import Injector
from router_lab.observe.daemons import READERS, UNITS
from router_lab.remote.access import Access
from router_lab.remote.host_client import HostClient
from router_lab.remote.ssh import Hosts, output_of
from router_lab.scenarios import Cut, Drop, Fault, Halt, How, PowerOff, Shut, paths_between
from router_lab.scenarios.bgp_faults import Announce, Leak, PrefixSpec, Reset, Withdraw, announced_by
from router_lab.scenarios.faults import Context
from router_lab.scenarios.places import NodeSpec, NotInPlan
from router_lab.topology import Link, Node, Plan

_BGP = "bgp"
_MOST_WITHDRAWALS = 6  # buttons of one router


@dataclass(frozen=True, slots=True)
class FaultToggle:
    """A fault that the page offers."""

    part: str  # "link" or "node"
    name: str
    make: str  # the button's words
    undo: str
    state: str  # what is so while it lasts
    fault: Fault
    slot: str | None = None  # where its button is: a port's node, "bgp", or a session's address
    shows_as: str | None = None  # the node's state while it lasts

    def as_json(self) -> dict[str, str | None]:
        return {key.name: getattr(self, key.name) for key in fields(self) if key.name != "fault"}


class FaultToggles:
    """Faults are made one after another. The injector is held only while there is one, so that a scenario
    can be run, and watched, at any other time."""

    def __init__(
        self, plan: Plan, hosts: Hosts, host_client: HostClient, nodes: Mapping[str, NodeWatch], feed: Feed
    ) -> None:
        self._plan, self._access, self._hosts = plan, Access(plan.name), hosts
        self._nodes, self._feed = nodes, feed
        self._injector = Injector(plan, hosts, host_client)
        toggles = [toggle for link in plan.links.values() for toggle in self._link_toggles(link)]
        self.offered = toggles + [toggle for node in plan.nodes.values() for toggle in _node_toggles(node)]
        self.offered += [toggle for node in plan.routers for toggle in _bgp_toggles(plan, node)]
        self.described = [toggle.as_json() for toggle in self.offered]  # it is replaced, and never changed
        self.active: tuple[int, ...] = ()  # places in `offered`, the oldest first
        self.changing: tuple[int, ...] = ()
        self._holding = ExitStack()  # has the injector for as long as `active` has a fault
        self._worker = ThreadPoolExecutor(1)

    def switch(self, number: int, on: bool) -> Future[None]:
        """The future raises LabError if it cannot be done."""
        return self._worker.submit(self._in_turn, partial(self._make if on else self._undo, number))

    def offer_announcement(self, node: Node, prefix: str) -> int:
        """The place in `offered` of a fault that the user has spelled out. Raises LabError if it is wrong."""
        try:
            spec = PrefixSpec.model_validate({"node": node.name, "prefix": prefix.strip()})
            fault, _ = Announce.read(spec, Context(self._plan, "announce"))
        except ValidationError as error:
            raise LabError(f"{error.errors()[0]['ctx']['error']}.") from None
        except NotInPlan as error:
            raise LabError(str(error)) from None
        state = f"{node.name} announces {spec.prefix}"
        toggle = FaultToggle(
            "node", node.name, f"Announce {spec.prefix}", f"Withdraw {spec.prefix}", state, fault, _BGP
        )
        if toggle not in self.offered:
            self.offered.append(toggle)
            self.described = [*self.described, toggle.as_json()]
        return self.offered.index(toggle)

    def restore_all(self) -> Future[None]:
        """Those that a killed run left too."""
        return self._worker.submit(self._in_turn, partial(self._apply, ()))

    def close(self) -> None:
        self._worker.shutdown(cancel_futures=True)
        self._holding.close()

    def _in_turn(self, work: Callable[[], None]) -> None:
        try:
            self._access.require()
            if not self.active:
                self._holding.enter_context(self._injector)
            work()
        finally:
            self.changing = ()
            if not self.active:
                self._holding.close()

    def _make(self, number: int) -> None:
        fault = self.offered[number].fault
        if reason := self._injector.why_not(fault):
            raise LabError(reason)
        self._injector.learn_addresses([fault])
        before = self.active
        try:
            self._apply(tuple(dict.fromkeys((*before, number))))
        finally:
            if fault.ends_by_itself:
                self.active = before
                self._injector.apply([self.offered[each].fault for each in before])

    def _undo(self, number: int) -> None:
        toggle = self.offered[number]
        if number in self.active:
            self._apply(tuple(each for each in self.active if each != number))
        elif toggle.shows_as and toggle.shows_as == self._nodes[toggle.name].seen.state:
            self.changing = (number,)
            self._start(self._nodes[toggle.name], toggle.fault)
            self._feed.add(toggle.name, "fault", f"undone: {toggle.state}")

    def _start(self, watch: NodeWatch, fault: Fault) -> None:
        """Starts a node or a daemon that something else stopped: a console, a shell or a crash."""
        host = self._hosts[watch.node.name]
        if watch.seen.power is Power.DOWN:
            self._injector.adopt(fault)
            self._injector.apply([self.offered[number].fault for number in self.active])
        elif watch.seen.routing is Routing.DISABLED:
            output_of(host, "routerctl enable")
        else:  # a restart also mends a daemon that hangs, which undoing a halt would not
            output_of(host, "systemctl restart %s", UNITS[watch.node.daemon])

    def _apply(self, wanted: tuple[int, ...]) -> None:
        before, self.changing = self.active, tuple({*wanted} ^ {*self.active})
        for number in self.changing:
            toggle = self.offered[number]
            self._feed.add(
                toggle.name, "fault", toggle.state if number in wanted else f"undone: {toggle.state}"
            )
        self.active = tuple(dict.fromkeys(before + wanted))  # after a failure, any of them may be there
        self._injector.apply([self.offered[number].fault for number in wanted])
        self.active = wanted

    def _link_toggles(self, link: Link) -> Iterator[FaultToggle]:
        def toggle(make: str, undo: str, state: str, fault: Fault, port: str | None = None) -> FaultToggle:
            if isinstance(fault, Cut) and self._injector.why_not(fault):  # no plug is within reach
                fault = Shut(fault.ends)
            return FaultToggle("link", link.name, make, undo, state, fault, port)

        yield toggle("Cut", "Restore", f"{link.name} is cut", Cut(frozenset(link.ends)))
        silence = Drop(paths_between(link.ends, link.ends))
        yield toggle("Drop frames silently", "Pass frames again", f"{link.name} drops every frame", silence)
        for end in () if link.is_cable else link.ends:
            node = end.node
            state = f"{node} is unplugged from {link.name}"
            yield toggle(f"Unplug {node}", f"Plug in {node}", state, Cut(frozenset({end})), node)
            state = f"{link.name} drops {node}'s frames"
            silence = Drop(paths_between([end], link.ends) | paths_between(link.ends, [end]))
            yield toggle(f"Drop {node}'s frames", f"Pass {node}'s frames", state, silence, node)


def _node_toggles(node: Node) -> Iterator[FaultToggle]:
    name = node.name
    if node.runs_daemon:
        state, halt = f"{name} is stopped", Halt(name, How.STOP)
        yield FaultToggle("node", name, "Stop routing", "Start routing", state, halt, shows_as=NOT_ROUTING)
    state = f"{name} has no power"
    yield FaultToggle("node", name, "Power off", "Power on", state, PowerOff(name), shows_as=Power.DOWN)


def _bgp_toggles(plan: Plan, node: Node) -> Iterator[FaultToggle]:
    name, views = node.name, [view.nodes[node.name] for view in plan.views]
    sessions = dict.fromkeys(session for own in views for session in own.bgp_sessions)
    for far in (session.remote for session in sessions if node.daemon in READERS):
        reset = Reset(name, far.node, frozenset({far.address}))
        yield FaultToggle(
            "node", name, "Reset", "Reset", f"{name} resets BGP with {far.node}", reset, str(far.address)
        )
    if not node.bgp:
        return
    with suppress(NotInPlan):  # it has nothing to leak
        leak, _ = Leak.read(NodeSpec(node=name), Context(plan, "leak"))
        yield FaultToggle("node", name, "Leak routes", "Stop leaking", f"{name} leaks routes", leak, _BGP)
    announced = {prefix for own in views for prefix in announced_by(own)}
    by_size = sorted(announced, key=lambda each: (each.prefixlen / each.max_prefixlen, str(each)))
    for prefix in by_size[:_MOST_WITHDRAWALS]:
        state, fault = f"{name} withdraws {prefix}", Withdraw(name, prefix)
        yield FaultToggle("node", name, f"Withdraw {prefix}", f"Announce {prefix}", state, fault, _BGP)
