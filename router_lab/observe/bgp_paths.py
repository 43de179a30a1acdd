"""The BGP paths that a router has accepted, in one form for every daemon."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from ipaddress import ip_network
from typing import Any

from testinfra.host import Host

from router_lab.observe.daemons import agent, bird, frr
from router_lab.topology import BgpSession, Daemon, Node
from router_lab.topology.families import Network, family_of


@dataclass(frozen=True, slots=True)
class BgpPath:
    """One that was learned. What the router originates is left out."""

    prefix: Network
    neighbor: str  # the address that sent it
    as_path: str  # "64500 64501"; empty within the AS
    local_pref: int
    is_best: bool


def peer_names(session: BgpSession) -> set[str | None]:
    """What the daemon of `local` may call `remote`. FRR names an unnumbered session after its interface."""
    return {str(session.remote.address), session.local.interface if session.is_unnumbered else None}


def bgp_paths(node: Node, host: Host) -> list[BgpPath]:
    """Of the agent, FRR or BIRD, in the node's family. Raises LabError if the daemon does not answer."""
    if node.daemon is Daemon.FRR:
        paths = of_frr(frr.show_json(host, "bgpd", f"bgp {node.family} unicast"))
    elif node.daemon is Daemon.BIRD:
        paths = of_bird(bird.show(host, "route all"))
    else:
        paths = of_agent(agent.ask(host, "bgp-routes")["data"])
    return [path for path in paths if family_of(path.prefix) is node.family]


def of_agent(rows: Iterable[Mapping[str, Any]]) -> Iterator[BgpPath]:
    for row in rows:
        if row["neighbor"] and row["role"] != "rejected":
            prefix = ip_network(row["destination"])
            yield BgpPath(prefix, row["neighbor"], row["as_path"], row["local_pref"], row["role"] == "best")


def of_frr(table: Mapping[str, Any]) -> Iterator[BgpPath]:
    for prefix, rows in table.get("routes", {}).items():
        for row in rows:
            if row.get("valid") and row["peerId"] != "(unspec)":
                preference = row.get("locPrf", table["defaultLocPrf"])
                yield BgpPath(ip_network(prefix), row["peerId"], row["path"], preference, "bestpath" in row)


# 10.0.0.0/24  unicast [name 12:00:00.000 from 10.255.0.1] * (100) [AS64500i], and then indented lines.
# A prefix's second route leaves the prefix out. "from" is left out if it is the next hop.
_BIRD_ROUTE = re.compile(r"^(\S+/\d+)? +(\w+) +\[.*?(?: from (\S+))?\]( \*)?.*((?:\n\t.*)*)", re.MULTILINE)


def of_bird(text: str) -> Iterator[BgpPath]:
    prefix = ""
    for named, kind, sender, star, details in _BIRD_ROUTE.findall(text):
        prefix, fields = named or prefix, dict(re.findall(r"\t([\w.]+):? ?(.*)", details))
        if kind == "unicast" and fields.get("Type", "").startswith("BGP"):
            neighbor, preference = sender or fields["via"].split()[0], int(fields["BGP.local_pref"])
            yield BgpPath(ip_network(prefix), neighbor, fields["BGP.as_path"], preference, bool(star))
