"""The running lab as a whole, and what the page is told of it."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import asdict
from enum import StrEnum
from typing import Any, Self

from router_lab.dashboard.bgp import in_view, is_of, sessions_down
from router_lab.dashboard.drops import Drops, dropping_ends, drops_of
from router_lab.dashboard.feed import Feed
from router_lab.dashboard.flow import FlowMonitor
from router_lab.dashboard.neighbors import interface_to
from router_lab.dashboard.node import NodeState, NodeWatch, Power, Routing
from router_lab.dashboard.obstacle import obstacle_of
from router_lab.dashboard.toggles import FaultToggles
from router_lab.drawing.routing import routing_of
from router_lab.errors import LabError
from router_lab.observe.daemons import READERS
from router_lab.remote.access import Access
from router_lab.remote.host_client import HostClient
from router_lab.remote.ssh import Hosts
from router_lab.topology import Daemon, Interface, Node, Plan, Protocol
from router_lab.topology.families import key_in

_FORMING = frozenset({"Down", "Attempt", "Init", "ExStart", "Exchange", "Loading"})
_POLLS_A_SECOND = 8  # of all FRR, BIRD and custom routers together; each poll starts a program


class EndState(StrEnum):
    UNKNOWN = "unknown"
    DOWN = "no carrier"
    UP = "up"  # and no neighbour is expected
    ALONE = "no neighbour"
    FORMING = "forming"
    PARTLY = "a session is down"  # and another neighbour is up
    ADJACENT = "adjacent"


class LiveLab:
    """Use it in a `with`: leaving undoes its faults. Nothing here waits for a node but that."""

    def __init__(self, plan: Plan, sudo_password: str = "") -> None:
        self.plan, self.feed = plan, Feed()
        # The injector closes a rebooting node's connection at will, so it has connections of its own.
        self._watched, self._injected = Hosts(plan), Hosts(plan)
        polled = sum(node.daemon not in (Daemon.AGENT, Daemon.NONE) for node in plan.nodes.values())
        slowdown = 3 if plan.emulated else 1
        self.nodes = {
            name: NodeWatch(plan, node, self._watched[name], self.feed, slowdown, polled / _POLLS_A_SECOND)
            for name, node in plan.nodes.items()
        }
        self.monitor = FlowMonitor(plan, self._watched, self._live, self.feed)
        self.toggles = FaultToggles(
            plan, self._injected, HostClient(plan, sudo_password), self.nodes, self.feed
        )
        self._expects_neighbor = {
            (view.family, end)
            for view in plan.views
            for node in view.routers
            for end in node.interfaces
            if node.daemon in READERS and _has_planned_neighbor(view, end)
        }
        self._open = ExitStack()

    def __enter__(self) -> Self:
        ending = threading.Event()
        self._open.enter_context(self._injected)
        self._open.callback(ending.set)
        self._open.callback(self.toggles.close)
        self.toggles.restore_all()  # what a killed run left. A running one's lock keeps its faults safe.
        for run in (*(watch.run for watch in self.nodes.values()), self.monitor.run):
            # The nodes' programs end with their connections, and those with this process.
            threading.Thread(target=run, args=(ending,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    def description(self) -> dict[str, Any]:
        """What never changes."""
        # Lists, since a browser would put the nodes whose names are numbers first.
        nodes = [
            {"name": name, **self.plan.node_json(node), "has_igp": bool(node.protocols or node.own_config)}
            for name, node in self.plan.nodes.items()
        ]
        described, routing = self.plan.as_json(), routing_of(self.plan)
        for link in described["links"]:
            link["relationship"] = routing[link["name"]].relationship
        return described | {"nodes": nodes, "protocol": self.plan.protocol_names}

    def state(self) -> dict[str, Any]:
        seen = {name: watch.seen for name, watch in self.nodes.items()}
        drops = drops_of(self.plan, seen)
        dropping = dropping_ends(self.plan, drops)
        return {
            "absence": self._absence(),
            "nodes": [self._node_state(node, seen[name], dropping) for name, node in self.plan.nodes.items()],
            "sessions_down": sessions_down(
                self.plan,
                {
                    name: now.sessions
                    for name, now in seen.items()
                    if now.routing is Routing.ON and self.plan.nodes[name].daemon in READERS
                },
            ),
            "toggles": self.toggles.described,
            "faults": {"active": self.toggles.active, "changing": self.toggles.changing},
            "trace": self._trace_state(seen, drops),
        }

    def neighbors_in(self, view: Plan, name: str) -> list[Mapping[str, Any]]:
        """IS-IS and unnumbered BGP have one neighbour for both families."""
        shared = {str(each.remote.address) for each in view.sessions_of(name) if each.is_unnumbered}
        has_isis = Protocol.ISIS in view.nodes[name].protocols
        return [
            row
            for row in self.nodes[name].seen.neighbors
            if has_isis or (address := row.get("ip_address", "")) in shared or is_of(view, address)
        ]

    def _absence(self) -> str | None:
        """Why there is no lab to show, after `down`."""
        try:
            Access(self.plan.name).require()
        except LabError as error:
            return str(error)
        return None

    def _trace_state(self, seen: Mapping[str, NodeState], drops: Drops) -> dict[str, Any] | None:
        if (trace := self.monitor.trace) is None:
            return None
        obstacle = obstacle_of(self.plan, trace, seen, drops)
        path = trace.path[: obstacle.reached if obstacle else None]
        return asdict(trace) | {"path": path, "obstacle": obstacle and asdict(obstacle)}

    def _node_state(self, node: Node, seen: NodeState, dropping: Mapping[Interface, str]) -> dict[str, Any]:
        return {
            "name": node.name,
            "state": seen.state,
            **{
                key_in(view.family, "ends"): {
                    own.name: self._end_state(view, own, seen) for own in node.interfaces
                }
                for view in self.plan.views
            },
            "drops": {own.name: dropping[own] for own in node.interfaces if own in dropping},
            "neighbors": seen.neighbors,
            "has_bgp": bool(seen.sessions or (node.asn and node.daemon in READERS)),
        }

    def _end_state(self, view: Plan, end: Interface, seen: NodeState) -> EndState:
        if seen.power is Power.UNKNOWN:
            return EndState.UNKNOWN
        if not seen.carrier.get(end.name):
            return EndState.DOWN
        listed = {row["state"] for row in self.neighbors_in(view, end.node) if row["interface"] == end.name}
        down = (each.address for each in in_view(view, end.node, seen.sessions) if not each.is_up)
        lacks_session = any(interface_to(self.plan, view.nodes[end.node], each) == end.name for each in down)
        if self.plan.why_observed and (listed or lacks_session):  # the plan cannot say where they belong
            self._expects_neighbor.add((view.family, end))
        if (view.family, end) not in self._expects_neighbor:
            return EndState.UP
        states = listed - {"Down"}
        if not states:
            return EndState.ALONE
        return (
            EndState.FORMING if states & _FORMING else EndState.PARTLY if lacks_session else EndState.ADJACENT
        )

    def _live(self) -> list[str]:
        return [name for name, watch in self.nodes.items() if watch.seen.power is Power.UP]


def _has_planned_neighbor(view: Plan, end: Interface) -> bool:
    others = {view.nodes[far.node].spoken_on(far.name) for far in view.links[end.link].ends if far != end}
    has_session = any(session.link == end.link for session in view.sessions_of(end.node))
    return has_session or view.nodes[end.node].spoken_on(end.name) in others - {Protocol.NONE}
