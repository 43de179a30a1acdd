"""The faults of BGP: a router announces or withdraws a prefix, leaks routes, or resets a session.

The plan does not know what a user's own configuration says, so the injector checks those routers.
"""

from __future__ import annotations

from dataclasses import dataclass
from ipaddress import get_mixed_type_key, ip_network
from typing import Any, ClassVar

from router_agent.core.bgp_settings import Relationship
from router_lab.analysis import FailureState
from router_lab.files.validation import Section
from router_lab.scenarios import places
from router_lab.scenarios.faults import Context, Fault, failure_state_of
from router_lab.scenarios.places import NodeSpec, NotInPlan, PlaceSpec
from router_lab.scenarios.states import BgpEdits, FaultState, FaultStates, Kind
from router_lab.topology import Daemon, Node, Plan
from router_lab.topology.families import Address, Network, default_route, family_of
from router_lab.topology.values import Announced
from router_lab.wording import first_few

_STEERED = (Daemon.AGENT, Daemon.FRR, Daemon.BIRD)
_MOST_NAMED = 6


@dataclass(frozen=True)
class BgpFault(Fault):
    """The router stays whole, so such a fault says nothing of what its failure would cost."""

    node: str

    def _edit(self, states: FaultStates, **changes: Any) -> None:
        state = FaultState(Kind.BGP, self.node)
        states[state] = states.get(state, BgpEdits()) | BgpEdits(**changes)


class PrefixSpec(Section):
    node: str
    prefix: Announced


@dataclass(frozen=True)
class Announce(BgpFault):
    """The router announces a prefix, and discards the packets that this draws."""

    keys: ClassVar = {"announce": PrefixSpec}
    prefix: Network

    @classmethod
    def read(cls, spec: PrefixSpec, at: Context) -> tuple[Fault, str]:
        node, prefix = _speaker_and_prefix(at.plan, spec)
        is_planned = prefix in announced_by(node) or prefix in _aggregated_by(node)
        if is_planned and Withdraw(node.name, prefix) not in at.active:
            raise NotInPlan(f'"{node.name}" announces {prefix} already.', "prefix")
        return cls(node.name, prefix), f"announce {prefix} from {node.name}"

    def add_to(self, states: FaultStates, plan: Plan) -> None:
        self._edit(states, announced=frozenset({self.prefix}))

    def effect(self) -> FailureState:
        return FailureState(announced=frozenset({(self.node, self.prefix)}))

    def cancels(self, earlier: Fault) -> bool:
        return earlier == Withdraw(self.node, self.prefix)


@dataclass(frozen=True)
class Withdraw(BgpFault):
    keys: ClassVar = {"withdraw": PrefixSpec}
    prefix: Network

    @classmethod
    def read(cls, spec: PrefixSpec, at: Context) -> tuple[Fault, str]:
        node, prefix = _speaker_and_prefix(at.plan, spec)
        if prefix in _aggregated_by(node):
            message = f'{prefix} is an aggregate of "{node.name}". Withdraw the prefixes within it.'
            raise NotInPlan(message, "prefix")
        if node.bgp and prefix not in announced_by(node) and Announce(node.name, prefix) not in at.active:
            others = [each.name for each in at.plan.routers if prefix in announced_by(each)]
            own = sorted(announced_by(node), key=get_mixed_type_key)
            named = first_few(others or own, _MOST_NAMED)
            hint = f"It comes from {named}." if others else f"It announces {named or 'nothing'}."
            raise NotInPlan(f'"{node.name}" does not announce {prefix}. {hint}', "prefix")
        return cls(node.name, prefix), f"withdraw {prefix} from {node.name}"

    def add_to(self, states: FaultStates, plan: Plan) -> None:
        self._edit(states, withdrawn=frozenset({self.prefix}))

    def effect(self) -> FailureState:
        return FailureState(withdrawn=frozenset({(self.node, self.prefix)}))

    def cancels(self, earlier: Fault) -> bool:
        return earlier == Announce(self.node, self.prefix)


class Leak(BgpFault):
    """The router sends its peers and providers every route, as if they were customers (RFC 7908)."""

    keys: ClassVar = {"leak": NodeSpec}

    @classmethod
    def read(cls, spec: NodeSpec, at: Context) -> tuple[Fault, str]:
        node = _speaker(at.plan, spec.node)
        if node.bgp and (why := _why_nothing_leaks(at.plan, node)):
            raise NotInPlan(f'"{node.name}" has nothing to leak: {why}.')
        return cls(node.name), f"leak routes from {node.name}"

    def add_to(self, states: FaultStates, plan: Plan) -> None:
        self._edit(states, leaks=True)

    def effect(self) -> FailureState:
        return FailureState(leaking=frozenset({self.node}))


class ResetSpec(Section):
    """Two routers, or a link on which they have a session."""

    node: str | None = None
    neighbor: str | None = None
    link: str | None = None

    @classmethod
    def expand(cls, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return {"node": value[0], "neighbor": value[1]} if len(value) == 2 else {}
        return {"link": value} if isinstance(value, str) else value


@dataclass(frozen=True)
class Reset(BgpFault):
    """The router closes its sessions with a neighbour, and both open them again as soon as they may."""

    keys: ClassVar = {"reset": ResetSpec}
    ends_by_itself = True
    neighbor: str
    addresses: frozenset[Address]  # the neighbour's

    @classmethod
    def read(cls, spec: ResetSpec, at: Context) -> tuple[Fault, str]:
        if at.for_ms:
            raise NotInPlan(
                'a reset is over at once, so it takes no "for_ms". To hold a session down, "drop".'
            )
        node, neighbor = _two_routers(at.plan, spec)
        words = f"reset BGP between {node.name} and {neighbor.name}" + f" on {spec.link}" * bool(spec.link)
        failures = failure_state_of(at.active)
        if halted := sorted({node.name, neighbor.name} & (failures.off | failures.silent)):
            raise NotInPlan(f'the daemon of "{halted[0]}" does not run at this step, so it has no session.')
        if node.daemon not in _STEERED and neighbor.daemon in _STEERED:
            node, neighbor = neighbor, node
        addresses = _session_addresses(at.plan, _speaker(at.plan, node.name), neighbor, spec.link)
        return cls(node.name, neighbor.name, addresses), words

    def add_to(self, states: FaultStates, plan: Plan) -> None:
        state = FaultState(Kind.RESET, self.node)
        states[state] = states.get(state, frozenset()) | self.addresses

    def effect(self) -> FailureState:
        return FailureState()


def announced_by(node: Node) -> set[Network]:
    """The prefixes that the plan has a router announce, in every family, apart from its aggregates."""
    return {ip_network(str(each)) for each in (*node.bgp.announce, *node.bgp.networks)} if node.bgp else set()


def _aggregated_by(node: Node) -> set[Network]:
    return {ip_network(str(each.prefix)) for each in node.bgp.aggregates} if node.bgp else set()


def _why_nothing_leaks(plan: Plan, node: Node) -> str | None:
    """A leak takes a neighbour from which routes are held back, and another whose routes those are."""
    unpaying = (Relationship.PEER, Relationship.PROVIDER)
    spared = {each.remote.asn for each in plan.sessions_of(node.name) if each.relationship in unpaying}
    if not spared:
        return "it has no peer and no provider, so it holds no route back"
    sources = {
        each.remote.asn
        for router in plan.routers
        for each in (plan.sessions_of(router.name) if router.asn == node.asn else ())
        if not each.is_internal and each.relationship is not Relationship.CUSTOMER
    }
    if len(spared | sources) < 2:
        return f"AS {node.asn} has no second peer or provider whose routes it could pass on"
    return None


def _speaker_and_prefix(plan: Plan, spec: PrefixSpec) -> tuple[Node, Network]:
    if isinstance(spec.prefix, str) and plan.other_views:
        raise NotInPlan('each family has a default route. Write "0.0.0.0/0" or "::/0".', "prefix")
    node = _speaker(plan, spec.node)
    prefix = default_route(plan.family) if isinstance(spec.prefix, str) else spec.prefix
    if not node.config:
        places.require_family(plan, family_of(prefix), "prefix")
    return node, prefix


def _speaker(plan: Plan, name: str) -> Node:
    node = places.find_node(plan, name)
    if not node.runs_daemon:
        raise NotInPlan(f'the lab runs no routing daemon on "{name}", so it cannot change BGP there.', "node")
    if node.daemon not in _STEERED:
        raise NotInPlan(f'"{name}" runs a custom daemon, which the lab cannot change while it runs.', "node")
    if not node.bgp and not node.own_config:
        raise NotInPlan(f'"{name}" runs no BGP. In the topology, that takes an "as".', "node")
    return node


def _two_routers(plan: Plan, spec: ResetSpec) -> tuple[Node, Node]:
    keys = {"node": spec.node, "neighbor": spec.neighbor}
    named = [places.find_node(plan, name, key).name for key, name in keys.items() if name]
    if spec.link and spec.link in plan.nodes and spec.link not in plan.links:
        raise NotInPlan(f'"{spec.link}" is a node. Name its neighbour too: [{spec.link}, NEIGHBOUR].')
    if spec.link:
        ends, _ = places.find_ends(plan, PlaceSpec(link=spec.link))
        routers = [each.name for each in plan.routers if any(end.node == each.name for end in ends)]
        if strangers := [name for name in named if name not in routers]:
            raise NotInPlan(f'"{strangers[0]}" is no router on link "{spec.link}".', "link")
        named += [name for name in routers if name not in named and not (spec.node and spec.neighbor)]
        if len(named) != 2:
            how_many = "fewer than two routers" if len(named) < 2 else "several routers. Name two of them"
            raise NotInPlan(f'link "{spec.link}" has {how_many}.', "link")
    if len(set(named)) != 2:
        raise NotInPlan('say which session: give two routers, as in [R1, R2], or a "link".')
    return plan.nodes[named[0]], plan.nodes[named[1]]


def _session_addresses(plan: Plan, node: Node, neighbor: Node, link: str | None) -> frozenset[Address]:
    """Those of all families."""
    if node.own_config:  # its sessions may be with any address of the neighbour
        far = [view.nodes[neighbor.name] for view in plan.views]
        ends = [end for each in far for end in each.interfaces if link in (None, end.link)]
        own = [address for end in ends for address in (end.address.ip, end.link_local) if address]
        return frozenset(own if link else [*own, *(each.address for each in far)])
    listed = (each for view in plan.views for each in view.sessions_of(node.name))
    sessions = [each for each in listed if each.remote.node == neighbor.name]
    if not sessions:
        others = list(dict.fromkeys(each.remote.node for each in plan.sessions_of(node.name)))
        hint = f" Its neighbours are {first_few(others, _MOST_NAMED)}." if others else ""
        raise NotInPlan(f'"{node.name}" has no BGP session with "{neighbor.name}".{hint}')
    if not (sessions := [each for each in sessions if link in (None, each.link)]):
        pair = f"[{node.name}, {neighbor.name}]"
        raise NotInPlan(f'no BGP session uses the addresses of link "{link}". Write {pair}.', "link")
    enabled = [each for each in sessions if (settings := node.bgp_neighbor(each)) and settings.enabled]
    if not enabled:
        raise NotInPlan(f'the topology turns the session of "{node.name}" with "{neighbor.name}" off.')
    return frozenset(each.remote.address for each in enabled)
