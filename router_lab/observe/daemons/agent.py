"""Reads our own agent, through `routerctl`."""

from __future__ import annotations

import json
import shlex
from collections.abc import Mapping
from ipaddress import IPv4Address, IPv4Network
from typing import Any

from testinfra.host import Host

from router_lab.errors import LabError
from router_lab.observe.daemons.reader import Neighbor, Reader

# The agent takes its settings only from its file, so the file holds the costs for as long as a reload takes.
_RELOAD_WITH_COSTS = """
import json, pathlib, signal, subprocess, sys, tomllib
def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False)
path, costs = pathlib.Path("/etc/router-agent.toml"), json.loads(sys.argv[1])
original = path.read_bytes()
settings = tomllib.loads(original.decode("utf-8-sig"))
for interface in settings["interfaces"]:
    if interface["name"] in costs:
        interface["cost"] = costs[interface["name"]]
signal.signal(signal.SIGHUP, signal.SIG_IGN)
try:
    path.write_text("".join(f"{key} = {toml(value)}\\n" for key, value in settings.items()), "utf-8")
    sys.exit(subprocess.call(["routerctl", "reload"]))
finally:
    path.write_bytes(original)
"""


def ask(host: Host, command: str) -> Mapping[str, Any]:
    """The agent's reply to a control command."""
    result = host.run("routerctl --json %s", command)
    try:
        reply: Mapping[str, Any] = json.loads(result.stdout)
    except ValueError:
        reply = {"success": False, "message": result.stderr.strip()}
    if not reply["success"]:
        raise LabError(f"{host.backend.hostname}: the agent does not answer `{command}`: {reply['message']}")
    return reply


class AgentReader(Reader):
    unit = "router-agent.service"
    shows_names = True

    def neighbors(self, host: Host) -> list[Neighbor]:
        return [
            Neighbor(
                IPv4Address(row["router_id"]),
                IPv4Address(row["ip_address"]),
                row["interface"],
                row["state"],
                row["name"],
            )
            for row in ask(host, "neighbors")["data"]
            if row["state"] not in ("Down", "Established")  # the second is a BGP neighbour
        ]

    def metrics(self, host: Host) -> Mapping[IPv4Network, tuple[str, int]]:
        rows = ask(host, "routing_table")["data"]
        return {IPv4Network(row["destination"]): (row["source"], row["metric"]) for row in rows}

    def bfd_peers(self, host: Host) -> set[IPv4Address]:
        return {IPv4Address(row["ip_address"]) for row in ask(host, "bfd")["data"] if row["state"] == "Up"}

    def complaints(self, host: Host) -> list[str]:
        return [
            f"{row['ip_address']}: {row['reason']}" for row in ask(host, "neighbors").get("disagreements", ())
        ]

    def costs_command(self, costs: Mapping[str, int]) -> str:
        return shlex.join(["python3", "-I", "-S", "-c", _RELOAD_WITH_COSTS, json.dumps(dict(costs))])
