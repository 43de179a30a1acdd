"""Reads one Linux node in the order in which it starts: interfaces, commands, routing software."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress

from router_lab.importers.addresses import address_of
from router_lab.importers.draft import Bgp
from router_lab.importers.linux import interfaces_file
from router_lab.importers.linux.bird_text import read_bird_file
from router_lab.importers.linux.commands import read_script
from router_lab.importers.linux.files import Files
from router_lab.importers.linux.frr import FrrReader, read_addresses
from router_lab.importers.linux.frr_bgp import stated_as
from router_lab.importers.linux.frr_text import Statement, note_limits, read_frr_files
from router_lab.importers.linux.machine import Machine
from router_lab.topology.families import Address, Family, key_in
from router_lab.topology.plan import Daemon

_ROUTING_IMAGE = re.compile(r"frr|quagga|zebra|bird", re.IGNORECASE)
_VENDOR_IMAGE = re.compile(
    r"vyos|gobgp|holo|openbgpd|exabgp|sonic|cumulus|\b(sdn|p4|bmv2|ovs)\b", re.IGNORECASE
)
_FRR_FILE = re.compile(r"/etc/(frr|quagga)(/(frr|ospfd)\.conf)?")
_BEARS_ON_ROUTING = re.compile(
    r"network|netplan|sysctl|tables|bird|bgp|keepalived|dhcp|rc\.local|\.d/.*\.start"
)


def read_node(machine: Machine, scripts: Iterable[str], files: Files, image: str) -> None:
    node = machine.node
    node.protocol = None
    if (text := files.text(interfaces_file.PATH)) is not None:
        interfaces_file.read_interfaces_file(machine, text, files)
    for script in scripts:
        read_script(machine, script, files)
    node.routes = machine.kernel_routes()
    frr, bird = read_frr_files(machine, files), read_bird_file(machine, files)
    if frr is not None:
        _read_frr(machine, frr)
    if bird is not None and frr is not None:
        machine.left_out("BIRD's configuration, beside FRR's")
    elif bird is not None and machine.as_is:
        node.daemon, node.config = Daemon.BIRD, bird
    elif bird is not None:
        machine.left_out("BIRD's configuration")
    if frr is None and bird is None and machine.started - {"ifupdown"}:
        machine.left_out("a routing daemon that is started with no configuration", harmless=True)
    _note_files(machine, files)
    if vendor := _VENDOR_IMAGE.search(image):
        machine.left_out(f"the vendor image {image}")
    is_configured = frr is not None or bird is not None or node.protocol
    is_a_router = machine.forwards or vendor or _ROUTING_IMAGE.search(image) or machine.started - {"ifupdown"}
    is_a_host = machine.forwards is False or (len(machine.ends) < 2 and not is_a_router)
    node.is_client = is_a_host and not is_configured
    if is_configured and machine.forwards is False:
        machine.changed("a router forwards although the source turns that off")
    if machine.family is Family.IPV6:
        _settle_ipv6(machine)


def _settle_ipv6(machine: Machine) -> None:
    node = machine.node
    for end in machine.ends.values():
        end.is_unnumbered = end.address is None  # it has a link-local address by itself
    if machine.without_ipv6 & {"all", *machine.ends}:
        machine.if_in_use.changed("a node has IPv6 although the source turns that off", node.name)
    if not (node.is_client or machine.forwards_ipv6):
        machine.if_in_use.changed(
            "a router forwards IPv6 although the source does not turn that on", node.name
        )


def _read_frr(machine: Machine, statements: list[Statement]) -> None:
    note_limits(machine, statements)
    others = read_addresses(machine, statements)
    if machine.has_management_route and not machine.node.has_default_route:
        for statement in others:
            if statement.block[1:2] == (key_in(machine.family, "ospf"),) and re.match(
                r"default-information(?!.* always)", statement.text
            ):
                machine.left_out("the management network's default route, which OSPF offers in the source")
    if not machine.as_is:
        FrrReader(machine).read(others)
    elif any(statement.words for statement in statements):
        machine.node.daemon = Daemon.FRR
        machine.node.link_local_peers = _link_local_peers(others)
        machine.node.config = "\n".join(statement.line for statement in statements)
        machine.node.bgp = Bgp(asn) if (asn := stated_as(others)) else None
    _mark_unnumbered(machine, others)


def _link_local_peers(statements: list[Statement]) -> list[Address]:
    found = []
    for word in (word for each in statements for word in each.words if word.lower().startswith("fe80:")):
        with suppress(ValueError):
            found.append(address_of(word))
    return found


def _mark_unnumbered(machine: Machine, statements: list[Statement]) -> None:
    """BGP needs no address on an interface that it names as a neighbour."""
    for statement in statements:
        match statement.words:
            case "neighbor", port, "interface", *_ if end := machine.ends.get(port):
                end.is_unnumbered = end.address is None and end.igp is None


def _note_files(machine: Machine, files: Files) -> None:
    for path, is_there in files.unread().items():
        what = f"file {path.removeprefix('/')}" + (
            "" if is_there else ", which is not in the source's folder"
        )
        is_missed = not is_there and _FRR_FILE.fullmatch(path)
        machine.left_out(what, harmless=not (is_missed or _BEARS_ON_ROUTING.search(path)))
        if is_missed and not (machine.node.has_lab_settings or machine.node.config):
            machine.changed("OSPF on every link stands in for the FRR configuration that is not there")
            machine.node.protocol = "ospf"
