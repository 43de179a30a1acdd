"""Reads the routing configurations that are on a lab's nodes now, and tells which were made by hand.

It needs no plan, since `down` must work without one. The roles leave on each router a copy of the file that
they gave its daemon and, for FRR, of the running configuration that came of it.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

from router_agent.core.locations import DEFAULT_SOCKET
from router_lab.deploy.own_configs import HEADING, NO_NEXT_HOP_OBJECTS
from router_lab.errors import Unreachable
from router_lab.host.spec import NodeSpec
from router_lab.remote.access import Access
from router_lab.remote.command import run_on
from router_lab.remote.parallel import for_each
from router_lab.topology import Daemon, Provider
from router_lab.topology.own_files import config_file_name, without_key

GIVEN = "/var/lib/routerlab-node/given"
CONFIG_PATHS = {
    Daemon.AGENT: "/etc/router-agent.toml",
    Daemon.FRR: "/etc/frr/frr.conf",
    Daemon.BIRD: "/etc/bird/bird.conf",
}
_VM_SLOWNESS = 4  # it may be emulated
_SIGNATURE = re.compile(r"[#!] Written by routerlab")
_LABS_COMMENTS = re.compile(rf"^[#!] (?:{re.escape(HEADING)}|To try a change here first.*)\n", re.MULTILINE)
# What vtysh prints around a running configuration, and what follows the node more than the user.
_FRR_FRAME = re.compile(
    r"\A.*?Current configuration:\n!\n|^no ipv?6? forwarding\n"
    r"|^segment-routing\n traffic-eng\n exit\nexit\n!\n",
    re.MULTILINE | re.DOTALL,
)
_FRR_NOTHING = re.compile(
    rf"\s*(?:[!#].*|(?:frr|hostname|domainname|log syslog|service) .*"
    rf"|{NO_NEXT_HOP_OBJECTS}|line vty|exit|end)?"
)

# It prints a NUL, a name and a line break before each part.
_SCRIPT = f"""
part() {{ printf '\\0%s\\n' "$1"; }}
show() {{ [ ! -f "$2" ] || {{ part "$1"; cat "$2"; }}; }}
look() {{
    show $1 $3; show $1.given {GIVEN}/$1
    [ ! -e /etc/systemd/system/multi-user.target.wants/$2.service ] && [ ! -e $4 ] || part $1.in-use
}}
look agent router-agent {CONFIG_PATHS[Daemon.AGENT]} {DEFAULT_SOCKET}
look frr frr {CONFIG_PATHS[Daemon.FRR]} /run/frr/zebra.pid
look bird bird {CONFIG_PATHS[Daemon.BIRD]} /run/bird/bird.ctl
show bird.stock /usr/share/bird2/bird.conf
show frr.given-running {GIVEN}/frr-running
[ -f /run/frr/zebra.pid ] || exit 0
running=$(timeout $seconds /usr/bin/vtysh -c 'show running-config')
case $? in
    0) part frr.running; printf '%s\\n' "$running";;
    124) part silent;;
esac
"""


@dataclass(frozen=True, slots=True)
class NodeConfig:
    node: str
    daemon: Daemon
    text: str  # with marks in place of the lab's key
    is_hand_made: bool
    was_given: bool  # the lab had configured this daemon

    @property
    def file_name(self) -> str:
        return config_file_name(self.node, self.daemon)


def read_configs(
    lab: str, nodes: Mapping[str, NodeSpec], seconds: float
) -> tuple[list[NodeConfig], list[str]]:
    """Also returns the names of the nodes that did not answer within `seconds`."""
    access = Access(lab)
    key = access.routing_key.read_text()

    def parts_of(name: str) -> dict[str, str]:
        node = nodes[name]
        limit = seconds * (_VM_SLOWNESS if Provider(node.provider).is_vm else 1)
        try:
            done = run_on(access, node.name, f"seconds={limit / 2:g}{_SCRIPT}", limit)
        except Unreachable:
            return {"silent": ""}
        output = done.stdout.decode(errors="replace")
        return dict(part.partition("\n")[::2] for part in without_key(output, key).split("\0"))

    answers = for_each(parts_of, nodes, at_once=16)
    configs = [
        config
        for name, parts in answers.items()
        for daemon in CONFIG_PATHS
        if (config := config_in(parts, name, daemon, nodes[name].provider != Provider.SSH))
    ]
    return configs, [name for name, parts in answers.items() if "silent" in parts]


def config_in(parts: Mapping[str, str], node: str, daemon: Daemon, was_empty: bool) -> NodeConfig | None:
    """`was_empty` is false for an existing machine, whose earlier files are not the lab's to lose."""
    file, given = parts.get(daemon, ""), parts.get(f"{daemon}.given")
    is_labs = given is not None or bool(_SIGNATURE.match(file))
    is_left_over = is_labs and f"{daemon}.in-use" not in parts
    if is_left_over or not (is_labs or was_empty) or file == parts.get(f"{daemon}.stock"):
        return None
    text, is_hand_made = file, file != given if given else not is_labs
    if running := _FRR_FRAME.sub("", parts.get(f"{daemon}.running", "")):
        at_first = _FRR_FRAME.sub("", parts.get("frr.given-running", ""))
        if _statements(running) != _statements(at_first):
            text, is_hand_made = running, bool(at_first) or is_hand_made
        elif _statements(_FRR_FRAME.sub("", file)) == _statements(running):
            text, is_hand_made = given or file, False  # `write memory`, with nothing new
    if not (_statements(_FRR_FRAME.sub("", text)) if daemon is Daemon.FRR else text.strip()):
        return None
    return NodeConfig(node, daemon, _LABS_COMMENTS.sub("", text), is_hand_made, is_labs)


def _statements(frr_config: str) -> list[str]:
    return [line for line in frr_config.splitlines() if not _FRR_NOTHING.fullmatch(line)]
