"""What is broken in a network, in terms of its effect on routing."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from router_lab.topology import Interface, Plan
from router_lab.topology.families import Network


@dataclass(frozen=True, slots=True)
class FailureState:
    down: frozenset[Interface] = frozenset()  # shut or unplugged; the far end of a cable follows
    blocked: frozenset[tuple[Interface, Interface]] = frozenset()  # (sender, receiver): frames vanish
    off: frozenset[str] = frozenset()  # nodes without power
    silent: frozenset[str] = frozenset()  # routers whose daemon does not speak
    costs: Mapping[Interface, int] = field(default_factory=dict)
    announced: frozenset[tuple[str, Network]] = frozenset()  # (router, prefix): in BGP, beside its own
    withdrawn: frozenset[tuple[str, Network]] = frozenset()  # taken out of its `announce` and `networks`
    leaking: frozenset[str] = frozenset()  # routers that send every eBGP neighbour what a customer gets

    def __or__(self, other: FailureState) -> FailureState:
        return FailureState(
            self.down | other.down,
            self.blocked | other.blocked,
            self.off | other.off,
            self.silent | other.silent,
            {**self.costs, **other.costs},
            self.announced | other.announced,
            self.withdrawn | other.withdrawn,
            self.leaking | other.leaking,
        )

    @property
    def one_way(self) -> set[tuple[Interface, Interface]]:
        """The blocked directions whose way back is open."""
        return {(one, other) for one, other in self.blocked if (other, one) not in self.blocked}

    def touched(self, plan: Plan) -> frozenset[str]:
        """The nodes that fail, or that are on a link where something does. The others notice only routes."""
        halted = self.off | self.silent
        ends = [*self.down, *self.costs, *(sender for sender, _ in self.blocked)]
        ends += [end for name in halted for end in plan.nodes[name].interfaces]
        return halted.union(far.node for end in ends for far in plan.links[end.link].ends)

    def without_carrier(self, plan: Plan) -> frozenset[Interface]:
        down = {*self.down, *(end for name in self.off for end in plan.nodes[name].interfaces)}
        cables = (plan.links[end.link] for end in down if plan.links[end.link].is_cable)
        return frozenset(down | {end for cable in cables for end in cable.ends})
