"""Which frames the nodes drop. It is read from their kernels, so a scenario's faults show like the page's."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import TypeAlias

from router_lab.dashboard.node import NodeState
from router_lab.topology import Interface, Plan

Drops: TypeAlias = Mapping[tuple[Interface, Interface], float]
"""The percentage of the frames from one end to another that vanish."""

# What failover/faults/scripts.py makes, as nft lists it: for each rule, a chain on the receiving interface.
_RULE = re.compile(
    r'hook ingress devices? (?:= \{ )?"?([^\s"]+).*\n\s*'
    r"(?:ether saddr (\S+) )?(?:numgen random mod 10000 < (\d+) )?.*drop$",
    re.MULTILINE,
)


def drops_of(plan: Plan, seen: Mapping[str, NodeState]) -> Drops:
    found: dict[tuple[Interface, Interface], float] = {}
    for name, state in seen.items():
        for interface, mac, share in _RULE.findall(state.fault_rules):
            percent = int(share) / 100 if share else 100
            for receiver in (own for own in plan.nodes[name].interfaces if own.name == interface):
                for sender in plan.links[receiver.link].ends:
                    if sender != receiver and mac in ("", seen[sender.node].macs.get(sender.name)):
                        found[sender, receiver] = max(percent, found.get((sender, receiver), 0))
    return found


def dropping_ends(plan: Plan, drops: Drops) -> dict[Interface, str]:
    """The ends to mark, each with what it drops. One bad port of a switch does not mark the others."""
    senders: dict[Interface, set[Interface]] = {end: set() for path in drops for end in path}
    receivers: dict[Interface, set[Interface]] = {end: set() for end in senders}
    for sender, receiver in drops:
        senders[receiver].add(sender)
        receivers[sender].add(receiver)
    whole = {
        end
        for end in senders
        if len(plan.links[end.link].ends) - 1 in (len(senders[end]), len(receivers[end]))
    }

    def words(end: Interface) -> str:
        percent = max(percent for path, percent in drops.items() if end in path)
        away, here = (", ".join(sorted(far.node for far in ends[end])) for ends in (receivers, senders))
        ways = [f"to {away}"] * bool(away) + [f"from {here}"] * bool(here)
        share = "frames" if percent == 100 else f"{percent:g}% of frames"
        return f"drops {share} " + (f"to and from {away}" if away == here else " and ".join(ways))

    return {end: words(end) for end in whole.union(*(path for path in drops if whole.isdisjoint(path)))}
