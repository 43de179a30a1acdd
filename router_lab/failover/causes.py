"""What BGP did to a flow: which ASes it crosses, who captured or leaked it, and which policy forbids it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import groupby

from router_lab.analysis import Expected, FailureState
from router_lab.failover.results import Cause, FlowResult, Reason, Status
from router_lab.failover.valleys import Valleys
from router_lab.scenarios.bgp_faults import announced_by
from router_lab.topology import Node, Plan
from router_lab.topology.families import Network


class Causes:
    """For the flows of the plan's family at the end of a step, when the network has these `failures`."""

    def __init__(self, plan: Plan, failures: FailureState) -> None:
        self._plan, self._failures = plan, failures
        self._valleys = Valleys(plan, failures)
        self._asn = self._valleys.asn

    def explained(self, result: FlowResult) -> FlowResult:
        cause = self._cause(result) if result.is_cut_off else None
        paths = (result.path_after, result.path_back)
        entries = (each.entry.local.node for path in paths for each in self._valleys.on(path))
        return replace(
            result,
            status=Status.UNREACHABLE if cause and result.status is Status.DESIGN_ERROR else result.status,
            cause=cause,
            leaked_by=next((name for name in entries if name in self._failures.leaking), None),
            as_path_before=self._as_path(result.path_before),
            as_path_after=self._as_path(result.path_after),
        )

    def _as_path(self, path: Sequence[tuple[str, str]]) -> list[int]:
        return [asn for asn, _ in groupby(self._asn[node] for node, _ in path if node in self._asn)]

    def _cause(self, result: FlowResult) -> Cause | None:
        """A transfer is also cut off by what happens to its acknowledgements."""
        if result.status is Status.BROKEN:  # the judge expects it to arrive, whatever BGP was told
            return None
        for (source, target), path in zip(
            result.flow.directions, (result.path_after, result.path_back), strict=False
        ):
            last, node = path[-1][0], self._plan.nodes[target]
            if last == target:
                continue
            if cause := self._capture(self._plan.nodes[last], node):
                return cause
            if result.has_physical_path and (cause := self._withdrawal(node) or self._policy(source, target)):
                return cause
        return None

    def _announced(self, router: Node, target: Node) -> set[Network]:
        """The router's prefixes that hold the target's address."""
        added = {prefix for name, prefix in self._failures.announced if name == router.name}
        return {
            prefix
            for prefix in announced_by(router) | added
            if target.address in prefix and (router.name, prefix) not in self._failures.withdrawn
        }

    def _capture(self, last: Node, target: Node) -> Cause | None:
        """A provider that announces a wider block than its customer's is no hijacker."""
        prefix = max(self._announced(last, target), key=lambda each: each.prefixlen, default=None)
        if prefix is None:
            return None
        own = self._asn.get(target.name)
        lengths = [
            each.prefixlen
            for router in self._plan.routers
            for each in (announced_by(router) if router.asn == own else ())
            if target.address in each
        ]
        is_foreign = last.asn != own and bool(lengths) and prefix.prefixlen >= max(lengths)
        if not is_foreign and (last.name, prefix) not in self._failures.announced:
            return None
        text = f"captured by {self._named(last.name)}, which announces {prefix}"
        return Cause(Reason.CAPTURED, text, last.name, str(prefix))

    def _withdrawal(self, target: Node) -> Cause | None:
        for name, prefix in sorted(self._failures.withdrawn, key=str):
            others = (self._announced(router, target) for router in self._plan.routers)
            if target.address in prefix and not any(prefix in each for each in others):
                return Cause(Reason.WITHDRAWN, f"cut off, since {name} withdrew {prefix}", name, str(prefix))
        return None

    def _policy(self, source: str, target: str) -> Cause | None:
        if valley := self._valleys.in_the_way(source, target):
            entry, out = valley
            text = (
                f"forbidden by policy: {self._named(entry.local.node)} carries no traffic from its"
                f" {entry.relationship} {entry.remote.node} to its"
                f" {out.relationship or 'neighbour'} {out.remote.node}"
            )
            return Cause(Reason.POLICY, text, entry.local.node)
        if self._judges and [each.reaches(source, target) for each in self._judges] == [False, True]:
            return Cause(Reason.POLICY, "forbidden by policy: an import or export rule holds its route back")
        return None

    @cached_property
    def _judges(self) -> tuple[Expected, Expected] | None:
        """Of the plan, and of the same without its rules, if it has any and tells all of the routing."""
        plan = self._plan
        nodes = {name: _without_rules(node) for name, node in plan.nodes.items()}
        if nodes == plan.nodes or any(node.own_config for node in plan.routers):
            return None
        return Expected(plan, self._failures), Expected(replace(plan, nodes=nodes), self._failures)

    def _named(self, name: str) -> str:
        return f"{name} (AS {self._asn[name]})" if name in self._asn else name


def _without_rules(node: Node) -> Node:
    if not node.routing or not node.bgp:
        return node
    neighbors = tuple(replace(each, import_=(), export=()) for each in node.bgp.neighbors)
    return replace(node, routing=replace(node.routing, bgp=replace(node.bgp, neighbors=neighbors)))
