"""The faults. Each class has all that there is to say of one: a new fault is a new class here."""

from __future__ import annotations

import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import permutations
from typing import Annotated, Any, ClassVar, NamedTuple

from pydantic import BeforeValidator, Field

from router_agent.config.effects import reason_for, unused_keys
from router_agent.core.settings import NetworkType
from router_lab.analysis import FailureState
from router_lab.analysis.vrrp import has_rival_masters
from router_lab.scenarios import isis_frames, places
from router_lab.scenarios.places import DropSpec, Ends, Names, NodeSpec, NotInPlan, Paths, PlaceSpec
from router_lab.scenarios.states import FaultState, FaultStates, How, Kind, Queue, Rule
from router_lab.topology import Node, Plan, Protocol, Role

FAULTS: dict[str, type[Fault]] = {}
"""By their keys in a scenario file, in the order of the classes below."""


class Context(NamedTuple):
    """Where in a scenario a fault is read."""

    plan: Plan
    key: str
    for_ms: int | None = None
    active: Sequence[Fault] = ()  # the faults of earlier steps
    warn: Callable[[str], None] = lambda text: None


class Fault(ABC):
    keys: ClassVar[Mapping[str, Any]] = {}  # its keys in a step, each with the type of its value
    ends_by_itself: ClassVar[bool] = False  # otherwise it lasts until it is restored

    def __init_subclass__(cls) -> None:
        FAULTS.update(dict.fromkeys(vars(cls).get("keys", ()), cls))

    @classmethod
    @abstractmethod
    def read(cls, spec: Any, at: Context) -> tuple[Fault, str]:
        """The fault that a key's value names, and its description. Raises NotInPlan."""

    @abstractmethod
    def add_to(self, states: FaultStates, plan: Plan) -> None:
        """Add what it sets on the nodes. The injector applies those states, and undoes them."""

    def effect(self) -> FailureState | None:
        """What it means for the expected routes. None: they depend on which hellos get through."""
        return None

    def cancels(self, earlier: Fault) -> bool:
        """Whether it is the opposite of that fault, so that the two together are none."""
        return False


@dataclass(frozen=True)
class InterfaceFault(Fault):
    ends: Ends

    def _states(self, kind: Kind) -> list[FaultState]:
        return [FaultState(kind, end.node, end.name) for end in self.ends]


@dataclass(frozen=True)
class FrameFault(Fault):
    paths: Paths

    def _add_rules(self, states: FaultStates, plan: Plan, percent: float, for_ms: int | None) -> None:
        for receiver in sorted({receiver for _, receiver in self.paths}, key=str):
            others = [end for end in plan.links[receiver.link].ends if end != receiver]
            senders = [end for end in others if (end, receiver) in self.paths]
            state = FaultState(Kind.FILTER, receiver.node)
            for sender in [None] if senders == others else senders:
                states[state] = (*states.get(state, ()), Rule(receiver.name, sender, percent, for_ms))
        for end in sorted(isis_frames.muted_senders(plan, self.paths), key=str):
            state, rule = FaultState(Kind.FILTER, end.node), Rule(end.name, None, percent, for_ms, True)
            states[state] = (*states.get(state, ()), rule)


@dataclass(frozen=True)
class NodeFault(Fault):
    node: str


class CarrierFault(InterfaceFault):
    """The interfaces lose carrier."""

    kind: ClassVar[Kind]

    @classmethod
    def read(cls, spec: PlaceSpec, at: Context) -> tuple[Fault, str]:
        ends, where = places.find_ends(at.plan, spec)
        return cls(ends), f"{at.key} {where}"

    def add_to(self, states: FaultStates, plan: Plan) -> None:
        states |= dict.fromkeys(self._states(self.kind), True)

    def effect(self) -> FailureState:
        return FailureState(down=self.ends)


class Shut(CarrierFault):
    """Interfaces are set down, as by an administrator."""

    keys: ClassVar = {"shut": PlaceSpec}
    kind = Kind.SHUT


class Cut(CarrierFault):
    """Plugs are pulled."""

    keys: ClassVar = {"cut": PlaceSpec}
    kind = Kind.PLUG


@dataclass(frozen=True)
class Drop(FrameFault):
    """Frames vanish, and carrier stays."""

    keys: ClassVar[Mapping[str, Any]] = {"drop": DropSpec}
    for_ms: int | None = None  # known beforehand, the end can be left to the kernel's clock

    @classmethod
    def read(cls, spec: Any, at: Context) -> tuple[Fault, str]:
        paths, where = places.find_paths(at.plan, spec)
        return cls(paths, at.for_ms), f"drop {where}"

    def add_to(self, states: FaultStates, plan: Plan) -> None:
        self._add_rules(states, plan, 100, self.for_ms)

    def effect(self) -> FailureState:
        return FailureState(blocked=self.paths)


class LoseSpec(DropSpec):
    percent: Annotated[
        float,
        BeforeValidator(lambda text: text.removesuffix("%") if isinstance(text, str) else text, float | str),
        Field(ge=0.01, lt=100),
    ]


@dataclass(frozen=True)
class Lose(FrameFault):
    keys: ClassVar = {"lose": LoseSpec}
    percent: float

    @classmethod
    def read(cls, spec: LoseSpec, at: Context) -> tuple[Fault, str]:
        paths, where = places.find_paths(at.plan, spec)
        return cls(paths, spec.percent), f"lose {spec.percent:g} % on {where}"

    def add_to(self, states: FaultStates, plan: Plan) -> None:
        self._add_rules(states, plan, self.percent, None)


class DelaySpec(PlaceSpec):
    ms: Annotated[float, Field(ge=0.1, le=5000)]


@dataclass(frozen=True)
class Delay(InterfaceFault):
    """What the ends send comes late. Two delays add up."""

    keys: ClassVar = {"delay": DelaySpec}
    ms: float

    @classmethod
    def read(cls, spec: DelaySpec, at: Context) -> tuple[Fault, str]:
        ends, where = places.find_ends(at.plan, spec)
        return cls(ends, spec.ms), f"delay {where} by {spec.ms:g} ms"

    def add_to(self, states: FaultStates, plan: Plan) -> None:
        for state in self._states(Kind.QUEUE):
            queue = states.get(state, Queue())
            states[state] = replace(queue, delay_ms=queue.delay_ms + self.ms)


class LimitSpec(PlaceSpec):
    mbps: Annotated[float, Field(ge=0.01, le=1_000_000)]


@dataclass(frozen=True)
class Limit(InterfaceFault):
    """The ends send no faster than this. Of two limits, the lower holds."""

    keys: ClassVar = {"limit": LimitSpec}
    mbps: float

    @classmethod
    def read(cls, spec: LimitSpec, at: Context) -> tuple[Fault, str]:
        ends, where = places.find_ends(at.plan, spec)
        return cls(ends, spec.mbps), f"limit {where} to {spec.mbps:g} Mbit/s"

    def add_to(self, states: FaultStates, plan: Plan) -> None:
        for state in self._states(Kind.QUEUE):
            queue = states.get(state, Queue())
            states[state] = replace(queue, mbps=min(queue.mbps or self.mbps, self.mbps))


class CostSpec(PlaceSpec):
    cost: Annotated[int, Field(ge=1, le=0xFFFF)]


@dataclass(frozen=True)
class Cost(InterfaceFault):
    """Of two costs for one interface, the later holds."""

    keys: ClassVar = {"cost": CostSpec}
    cost: int

    @classmethod
    def read(cls, spec: CostSpec, at: Context) -> tuple[Fault, str]:
        ends, where = places.find_ends(at.plan, spec)
        planned = frozenset(end for end in ends if at.plan.nodes[end.node].settings_of(end.name))
        routed = planned | {end for end in ends if at.plan.nodes[end.node].config}
        nodes = [at.plan.nodes[end.node] for end in ends]
        if not routed and any(at.plan.links[end.link].between_ases for end in ends):
            raise NotInPlan(
                f"{where} joins two ASes, and BGP has no costs. To steer it, give an end of the link "
                '"local_pref", "prepend" or "med" in the topology.'
            )
        if not routed and any(node.role is Role.ROUTER and node.protocol is None for node in nodes):
            raise NotInPlan(
                f'the lab cannot set a cost on {where}, since it runs no daemon there. Use "config".'
            )
        if not routed:
            raise NotInPlan(f"{where} takes no part in routing, so it has no cost.")
        for end in planned:
            config = at.plan.nodes[end.node].routing
            assert config is not None
            index = [interface.name for interface in config.interfaces].index(end.name)
            if why := reason_for(("interfaces", index, "cost"), unused_keys(config)):
                at.warn(f"this cost has no effect: {why}.")
        return cls(routed, spec.cost), f"cost {spec.cost} on {where}"

    def add_to(self, states: FaultStates, plan: Plan) -> None:
        for end in self.ends:
            states.setdefault(FaultState(Kind.COSTS, end.node), {})[end.name] = self.cost

    def effect(self) -> FailureState:
        return FailureState(costs=dict.fromkeys(self.ends, self.cost))


@dataclass(frozen=True)
class Halt(NodeFault):
    """The routing daemon does not run."""

    keys: ClassVar = {how.value: NodeSpec for how in How}
    how: How

    @classmethod
    def read(cls, spec: NodeSpec, at: Context) -> tuple[Fault, str]:
        if not places.find_node(at.plan, spec.node).runs_daemon:
            raise NotInPlan(f'"{spec.node}" runs no routing daemon to {at.key}.')
        return cls(spec.node, How(at.key)), f"{at.key} the daemon of {spec.node}"

    def add_to(self, states: FaultStates, plan: Plan) -> None:
        state = FaultState(Kind.DAEMON, self.node)
        states[state] = self.how.after(states.get(state))

    def effect(self) -> FailureState:
        return FailureState(silent=frozenset({self.node}))


class PowerOff(NodeFault):
    keys: ClassVar = {"power_off": NodeSpec}

    @classmethod
    def read(cls, spec: NodeSpec, at: Context) -> tuple[Fault, str]:
        return cls(places.find_node(at.plan, spec.node).name), f"power off {spec.node}"

    def add_to(self, states: FaultStates, plan: Plan) -> None:
        states[FaultState(Kind.POWER, self.node)] = True

    def effect(self) -> FailureState:
        return FailureState(off=frozenset({self.node}))


class Reboot(NodeFault):
    """The node shuts down in order. Undoing this is waiting until it is back."""

    keys: ClassVar = {"reboot": NodeSpec}
    ends_by_itself = True

    @classmethod
    def read(cls, spec: NodeSpec, at: Context) -> tuple[Fault, str]:
        if PowerOff(spec.node) in at.active:
            raise NotInPlan(f'"{spec.node}" has no power at this step, so it cannot reboot.')
        return cls(places.find_node(at.plan, spec.node).name), f"reboot {spec.node}"

    def add_to(self, states: FaultStates, plan: Plan) -> None:
        states[FaultState(Kind.BOOT, self.node)] = True

    def effect(self) -> FailureState:
        return FailureState(off=frozenset({self.node}))


class Partition(Drop):
    """Another way to name a Drop: of every frame between some nodes and the rest."""

    keys: ClassVar = {"partition": Names}

    @classmethod
    def read(cls, spec: Iterable[str], at: Context) -> tuple[Fault, str]:
        return Drop(places.paths_out_of(at.plan, spec), at.for_ms), f"partition off {', '.join(spec)}"


def ends_of(fault: Fault) -> Ends:
    """The interfaces that a fault is on. A fault of a whole node has none."""
    if isinstance(fault, FrameFault):
        return frozenset(end for path in fault.paths for end in path)
    return fault.ends if isinstance(fault, InterfaceFault) else frozenset()


def in_effect(faults: Iterable[Fault]) -> tuple[Fault, ...]:
    """Without those that cancel each other."""
    left: list[Fault] = []
    for fault in faults:
        others = [earlier for earlier in left if not fault.cancels(earlier)]
        left = others if len(others) < len(left) else [*left, fault]
    return tuple(left)


def states_of(plan: Plan, faults: Iterable[Fault]) -> FaultStates:
    states: FaultStates = {}
    for fault in faults:
        fault.add_to(states, plan)
    return states


def failure_state_of(faults: Iterable[Fault]) -> FailureState:
    """What the judge must know of them."""
    return reduce(operator.or_, filter(None, (fault.effect() for fault in faults)), FailureState())


def _has_virtual_links(node: Node) -> bool:
    return bool(node.routing and node.routing.ospf.virtual_links)


def is_predictable(plan: Plan, faults: Sequence[Fault]) -> bool:
    """Whether the routes follow from the faults alone.

    On a poor link they depend on which hellos get through. On a broadcast link where two routers hear a third
    but not each other, they depend on which one was elected. RIP and gossip do not check that a link works
    both ways. If a switch parts the two ends of a virtual link, its packets may still be sent across it.
    """
    if any(fault.effect() is None for fault in faults):
        return False
    failures = failure_state_of(faults)
    blocked = failures.blocked
    if has_rival_masters(plan, failures) or any(
        plan.nodes[end.node].protocol_on(end.name) in (Protocol.RIP, Protocol.GOSSIP)
        for way in failures.one_way
        for end in way
    ):
        return False
    if any(isis_frames.spares_an_adjacency(plan, fault.paths) for fault in faults if isinstance(fault, Drop)):
        return False
    apart = blocked | {(other, one) for one, other in blocked}
    for link in {end.link for end, _ in blocked}:
        virtual = [end for end in plan.links[link].ends if _has_virtual_links(plan.nodes[end.node])]
        if len(plan.links[link].ends) > 2 and not apart.isdisjoint(permutations(virtual, 2)):
            return False
        members = [
            end
            for end in plan.links[link].ends
            if (settings := plan.nodes[end.node].settings_of(end.name))
            and settings.network is NetworkType.BROADCAST
            and not settings.passive
        ]
        for one, middle, other in permutations(members, 3):
            if (one, other) in apart and apart.isdisjoint({(one, middle), (middle, other)}):
                return False
    return True
