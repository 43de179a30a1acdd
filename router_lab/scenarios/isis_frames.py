"""FRR's IS-IS reads frames from a packet socket, before a filter on the receiver can drop them.

So its frames are dropped as they leave the sender, which works only for all of their receivers at once.
"""

from __future__ import annotations

from collections.abc import Set

from router_lab.topology import Daemon, Interface, Plan, Protocol, Role

_Paths = Set[tuple[Interface, Interface]]


def muted_senders(plan: Plan, paths: _Paths) -> set[Interface]:
    """The ends whose IS-IS frames take only these paths."""
    return {
        sender
        for sender, _ in _between_speakers(plan, paths)
        if all(
            (sender, end) in paths
            for end in plan.links[sender.link].ends
            if end != sender and _may_speak(plan, end)
        )
    }


def spares_an_adjacency(plan: Plan, paths: _Paths) -> bool:
    """Whether the lab's IS-IS goes on hearing a neighbour both ways, where all other frames are dropped."""
    muted = muted_senders(plan, paths)
    return any(
        muted.isdisjoint(path)
        and any(plan.nodes[end.node].protocol_on(end.name) is Protocol.ISIS for end in path)
        for path in _between_speakers(plan, paths)
    )


def _between_speakers(plan: Plan, paths: _Paths) -> list[tuple[Interface, Interface]]:
    return [path for path in paths if all(_may_speak(plan, end) for end in path)]


def _may_speak(plan: Plan, end: Interface) -> bool:
    node = plan.nodes[end.node]
    if node.role is Role.ROUTER and (node.protocol is None or node.extra_config):
        return node.daemon in (Daemon.FRR, Daemon.NONE)
    return node.spoken_on(end.name) is Protocol.ISIS
