"""Which file a template comes from. A lab folder's templates/ replaces the shipped ones by name.

templates/NODE/NAME   for that node
templates/NAME        for every node
"""

from __future__ import annotations

import difflib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from router_agent.config.problems import did_you_mean
from router_lab import project
from router_lab.topology import Daemon, Family, Node, Plan
from router_lab.topology.plan import Protocol

FOLDER = "templates"
_SUFFIX = ".j2"
_LIKENESS = 0.7  # "agent.toml" is this like "router-agent.toml", and "nginx.conf" is less like "bird.conf"
_OF_THE_CONTROLLER = ("ssh_config.j2", "known_hosts.j2", "relay.j2")
_GENERATED = ("frr.conf.j2", "bird.conf.j2", "router-agent.toml.j2")  # `config` replaces them
_PARTS = ("frr-", "bird-")  # which those include
# A template that lacks its word was copied from a release without IPv6.
_WORDS_OF_IPV6 = {
    **dict.fromkeys(("frr.conf.j2", "bird.conf.j2", "frr-isis.j2"), "views"),
    **dict.fromkeys(("router-agent.toml.j2", "bird-ospf.j2", "bird-keys.j2"), "famil"),
    "interface.network.j2": "link_local",
    "loopback.network.j2": "loopback6",
    "sysctl.conf.j2": "keep_addr_on_down",
    "keepalived.conf.j2": "vrrp6",
    "follow-carrier.sh.j2": "ipv6_routes",
}
_DAEMON_BY_WORD = {daemon.value: daemon for daemon in Daemon} | {
    "launcher": Daemon.AGENT,
    "vtysh": Daemon.NONE,
}


def find_template(name: str, host: str, lab_folder: Path, shipped: Path) -> Path:
    own = (folder / name for folder in _own_folders(host, lab_folder))
    return next((path for path in own if path.is_file()), shipped / name)


def search_path(host: str, lab_folder: Path, shipped: Path) -> list[Path]:
    """For includes. The root is last, so that a template can name by its path the one that it replaces."""
    return [*_own_folders(host, lab_folder), shipped, Path("/")]


def _own_folders(host: str, lab_folder: Path) -> list[Path]:
    """In a checkout templates/ holds the shipped ones, which the variable `lab_templates` may replace."""
    top = lab_folder / FOLDER
    return [top / host] if top == project.TEMPLATES else [top / host, top]


def template_warnings(lab_folder: Path, plan: Plan) -> Iterator[str]:
    """About the files that seem meant to replace a shipped template, and do not, or do so in part."""
    top = lab_folder / FOLDER
    shipped = {path.name for path in project.TEMPLATES.glob(f"*{_SUFFIX}")}
    for path in sorted(top.rglob("*")):
        if not path.is_file() or path.name.startswith(".") or path.parent == project.TEMPLATES:
            continue
        if path.name in shipped:
            if why := _why_unused(path.relative_to(top), plan):
                yield f"{path} has no effect: {why}"
            elif lack := _lack_of(path, lab_folder, plan):
                yield f"{path} {lack}. Copy the shipped one again, or extend it."
        elif (meant := _likest(path.name, shipped)) and not _is_named_in(lab_folder, path):
            yield f'{path} replaces no shipped template. Did you mean "{meant}"?'


def _why_unused(path: Path, plan: Plan) -> str | None:
    if len(path.parts) == 1:
        is_used = any(_uses(plan, node, path.name) for node in plan.nodes.values())
        return None if is_used or path.name in _OF_THE_CONTROLLER else "no node of this lab uses it."
    if (name := str(path.parent)) not in plan.nodes:
        return f'the lab has no node "{name}".{did_you_mean(name, plan.nodes)}'
    return None if _uses(plan, plan.nodes[name], path.name) else f'node "{name}" does not use it.'


def _uses(plan: Plan, node: Node, name: str) -> bool:
    """A shipped template's name says which daemon and which protocol it is for, if not for all."""
    words = set(name.replace("-", ".").split("."))
    daemons = {_DAEMON_BY_WORD[word] for word in words & _DAEMON_BY_WORD.keys()}
    protocols = words & set(Protocol)
    if name in _OF_THE_CONTROLLER or (node.config and name.startswith((*_GENERATED, *_PARTS))):
        return False
    if "keepalived" in words:
        return node in plan.vrrp_routers
    return daemons <= {node.daemon} and protocols <= {node.protocol, *node.protocols}


def _lack_of(path: Path, lab_folder: Path, plan: Plan) -> str | None:
    """A copy of an earlier release's template would leave out BGP, or a router's second IGP."""
    text = path.read_text(errors="replace")
    for node in plan.nodes.values() if "lab_templates" not in text else ():
        if (
            _uses(plan, node, path.name)
            and find_template(path.name, node.name, lab_folder, project.TEMPLATES) == path
        ):
            for word, what in _needs(plan, node, path.name):
                if word not in text:
                    return f'has nothing for {what}, which "{node.name}" needs'
    return None


def _needs(plan: Plan, node: Node, name: str) -> Iterator[tuple[str, str]]:
    """Each word that a template must hold to serve this router, and what it stands for."""
    if Family.IPV6 in plan.families and name in _WORDS_OF_IPV6:
        yield _WORDS_OF_IPV6[name], "IPv6"
    if not node.routing:
        return
    protocols, offered = node.routing.protocols, node.routing.redistribute
    if name in _GENERATED and node.bgp:
        yield "bgp", "BGP"
    if name in ("frr.conf.j2", "bird.conf.j2") and node.protocols[1:]:
        yield "igps", "a second IGP"
    if name in ("bird-ospf.j2", "bird-rip.j2") and protocols[1:]:
        yield "redistribution", "several protocols"
    borrows = any(each in offered and each not in name for each in protocols)
    if name in ("frr-ospf.j2", "frr-rip.j2", "frr-isis.j2") and borrows:
        yield "sources", "redistribution between protocols"
    had_ports = plan.protocol == Protocol.RIP or node.own_config
    ospf = node.routing.ospf
    has_more_areas = ospf.virtual_links or any(area.nssa or area.ranges for area in ospf.areas)
    if name in ("router-agent.toml.j2", "frr-ospf.j2", "bird-ospf.j2") and has_more_areas:
        yield "virtual_links", "NSSAs, ranges and virtual links"
    if name == "router-agent.service.j2" and (node.bgp or Protocol.RIP in node.protocols) and not had_ports:
        yield "lab_node_protocols", "the ports of BGP and RIP"


def _likest(name: str, shipped: set[str]) -> str | None:
    stems = [each.removesuffix(_SUFFIX) for each in shipped]
    found = difflib.get_close_matches(name.lower().removesuffix(_SUFFIX), stems, 1, _LIKENESS)
    return found[0] + _SUFFIX if found else None


def _is_named_in(lab_folder: Path, template: Path) -> bool:
    """Whether a play, a role or another template of the user's may be using it."""
    for pattern in ("*.y*ml", "playbooks/**/*.y*ml", "roles/**/*.y*ml", f"{FOLDER}/**/*{_SUFFIX}"):
        for path in lab_folder.glob(pattern):
            with suppress(OSError):
                if path != template and template.name in path.read_text(errors="replace"):
                    return True
    return False
