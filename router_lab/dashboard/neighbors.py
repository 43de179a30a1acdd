"""The neighbours of FRR or BIRD, as rows like those that the agent gives, and their BGP sessions."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from ipaddress import ip_address
from typing import Any

from testinfra.host import Host

from router_lab.dashboard import bgp
from router_lab.observe.daemons import reader_of
from router_lab.observe.sessions import DaemonState, daemon_state
from router_lab.topology import Interface, Node, Plan


def neighbors_of(plan: Plan, node: Node, host: Host) -> tuple[list[dict[str, Any]], list[bgp.SessionState]]:
    """Raises LabError if the daemon does not answer."""
    state = daemon_state(node, host) if node.own_config or node.bgp else DaemonState()
    if node.own_config:
        rows = list(_of_circuits(plan, node, state))
    else:
        rows = [
            _row(each.name, str(each.router_id), str(each.address), each.interface, each.state)
            for view in plan.views
            for each in reader_of(view.nodes[node.name]).neighbors(host)
        ]
    sessions = bgp.by_address(plan, node.name, bgp.of_daemon(state.sessions))
    for session in sessions:
        shown = session.state if session.is_up else "Down"
        interface = interface_to(plan, node, session.address)
        rows.append(_row(None, "", session.address, interface, shown) | {"protocol": "BGP"})
    return rows, sessions


def _row(name: str | None, router_id: str, address: str, interface: str, state: str) -> dict[str, Any]:
    return {
        "name": name,
        "router_id": router_id,
        "ip_address": address,
        "interface": interface,
        "state": state,
    }


def _of_circuits(plan: Plan, node: Node, state: DaemonState) -> Iterator[dict[str, Any]]:
    links = {own.name: own.link for own in node.interfaces}
    for circuit in state.circuits:
        ends = plan.links[links[circuit.interface]].ends if circuit.interface in links else ()
        others = [end for end in ends if end.node != node.name]
        names = {end: (plan.nodes[end.node].hostname, str(plan.nodes[end.node].router_id)) for end in others}
        for heard in sorted(circuit.heard):
            far = next((end for end in others if heard.id in names[end] or len(others) == 1), None)
            name, address = (far.node, _address_of(far, circuit.protocol)) if far else (heard.id, "")
            row = _row(name, heard.id, address, circuit.interface, heard.state)
            yield row | {"protocol": circuit.protocol}


def _address_of(far: Interface, protocol: str) -> str:
    return str(far.link_local if protocol == "OSPFv3" and far.link_local else far.address.ip)


def interface_to(plan: Plan, node: Node, peer: str) -> str:
    """Empty for a peer that is several hops away."""
    with suppress(ValueError):
        address = ip_address(peer)
        facing = (
            own.name
            for view in plan.views
            for own in view.nodes[node.name].interfaces
            if address in (own.subnet or ())
            or any(far.link_local == address for far in plan.links[own.link].ends)
        )
        return next(facing, "")
    return peer if peer in {own.name for own in node.interfaces} else ""
