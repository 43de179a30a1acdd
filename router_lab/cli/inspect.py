"""`plan` and `status`: they only look, and need no root."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from ipaddress import ip_interface
from typing import Any

import click
from rich.table import Table

from router_lab.cli.options import Call, lab_command, tell_warnings
from router_lab.deploy.labs import built_labs, node_states
from router_lab.errors import LabError
from router_lab.host.spec import ETHERNET_MTU
from router_lab.topology import BgpEnd, BgpSession, Plan, Protocol, Role
from router_lab.topology.families import Family, key_in

_MOST_PREFIXES = 6


def _print_table(call: Call, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(box=None, pad_edge=False)
    for heading in headings:
        table.add_column(heading, overflow="fold")
    for row in rows:
        table.add_row(*("" if cell is None else str(cell) for cell in row))
    for line in call.console.render_lines(table, pad=False):
        call.console.print("".join(segment.text for segment in line).rstrip())


def _addresses(described: Mapping[str, Any], key: str) -> str:
    """One line for each family."""
    found = (described[key_in(family, key)] for family in Family)
    return "\n".join(str(ip_interface(each)) for each in found if each)


def _special_links(plan: Plan) -> tuple[list[str], list[list[object]]]:
    rows: list[list[object]] = []
    for link in plan.links.values():
        if link.vrrp or link.delay_ms or link.mtu not in (None, ETHERNET_MTU):
            order = " > ".join(end.node for end in link.vrrp.members) if link.vrrp else ""
            shared = (vrrp.address.ip for view in plan.views if (vrrp := view.links[link.name].vrrp))
            gateway = link.vrrp and f"{' and '.join(map(str, shared))}, held by {order}"
            rows.append([link.name, link.mtu, link.delay_ms and f"{link.delay_ms:g} ms", gateway])
    return ["Link", "MTU", "Delay", "VRRP gateway"], rows


def _stated_routes(plan: Plan) -> tuple[list[str], list[list[object]]]:
    """A client's only route is left out: it leads to its gateway."""
    return ["Node", "Static route", "Via", "Distance"], [
        [node.name, route.to, route.via or "discard", route.distance]
        for view in plan.views
        for node in view.nodes.values()
        if node.role is Role.ROUTER or [route.to.prefixlen for route in node.routes] != [0]
        for route in node.routes
    ]


def _bgp_routers(plan: Plan) -> tuple[list[str], list[list[object]]]:
    rows: list[list[object]] = []
    for node in (node for node in plan.routers if node.asn):
        prefixes = (
            list(map(str, (*node.bgp.networks, *node.bgp.announce))) if node.bgp else ["(its own choice)"]
        )
        more = f" and {len(prefixes) - _MOST_PREFIXES:,} more" * (len(prefixes) > _MOST_PREFIXES)
        rows.append([node.name, node.asn, ", ".join(prefixes[:_MOST_PREFIXES]) + more])
    return ["Router", "AS", "Announces"], rows


def _bgp_sessions(plan: Plan) -> tuple[list[str], list[list[object]]]:
    def named(session: BgpSession, end: BgpEnd) -> str:
        return f"{end.node} ({role})" if (role := session.role_of(end)) else end.node

    return ["BGP", "Between", "And", "Over"], [
        [
            "iBGP" if each.is_internal else "eBGP",
            named(each, each.local),
            named(each, each.remote),
            each.link or "loopbacks",
        ]
        for each in plan.bgp_sessions
    ]


@click.command()
@lab_command
def plan(call: Call) -> None:
    """Show the addresses, costs, static routes and BGP sessions that the topology gives."""
    described = call.plan.as_json()
    if call.as_json:
        call.print_json(described | tell_warnings(call.plan))
        return
    igps = sorted(call.plan.protocols) or [Protocol(call.plan.protocol)]
    rows = []
    for name, node in described["nodes"].items():
        lines: list[list[object]] = [["lo", _addresses(node, "loopback")]] if node["router_id"] else []
        for port in node["interfaces"]:
            network = "passive" if port["passive"] else port["network"]
            area = port["area"] if not igps[1:] or port["protocol"] == Protocol.OSPF else None
            igp = [port["protocol"]] * (len(igps) > 1)
            lines.append(
                [
                    port["name"],
                    "unnumbered" if port["unnumbered"] else _addresses(port, "address"),
                    port["link"],
                    *igp,
                    port["cost"],
                    area,
                    network,
                ]
            )
        runs = node["role"] if node["daemon"] == "none" else node["daemon"]
        runs += ", own file" if call.plan.nodes[name].config else ""
        rows += [[*(("", "") if index else (name, runs)), *line] for index, line in enumerate(lines)]
    call.console.print(f'Lab "{call.plan.name}": {call.plan.size}, {call.plan.protocol_names}\n')
    igp = ["IGP"] * (len(igps) > 1)
    _print_table(call, ["Node", "Runs", "Port", "Address", "Link", *igp, "Cost", "Area", "Network"], rows)
    for table in (_special_links, _stated_routes, _bgp_routers, _bgp_sessions):
        headings, more = table(call.plan)
        if more:
            call.console.print()
            _print_table(call, headings, more)
    if call.plan.why_observed:
        call.console.print(f"\nJudged by observation, since {call.plan.why_observed}.")
    tell_warnings(call.plan)  # last, or a long table would push them off the screen


@click.command()
@lab_command
def status(call: Call) -> None:
    """List this machine's labs and their nodes; with -i, that lab alone."""
    labs = [lab for lab in built_labs() if call.inventory is None or lab.name == call.plan.name]
    if call.inventory and not labs:
        raise LabError(f'lab "{call.plan.name}" is not up.')
    described = []
    for lab in labs:
        nodes = {
            node.hostname: {
                "provider": node.provider,
                "state": state,
                **({"host": getattr(lab.host(node.host).login, "host", node.host)} if lab.hosts else {}),
            }
            for node, state in node_states(lab).items()
        }
        described.append({"name": lab.name, "topology": lab.topology, "nodes": nodes})
        if not call.as_json:
            gap = "\n" if lab is not labs[0] else ""
            call.console.print(f'{gap}Lab "{lab.name}", from {lab.topology}', style="bold", soft_wrap=True)
            _print_table(
                call,
                ["Node", "Provider", "State", *["Host"] * bool(lab.hosts)],
                ([name, *node.values()] for name, node in nodes.items()),
            )
    if not labs:
        call.console.print(f"No lab is up. `{call.spelled('up')}` builds one.")
    call.print_json({"labs": described})
