"""Reads a topology file and makes its plan."""

from __future__ import annotations

import gc
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from ipaddress import IPv4Address
from pathlib import Path
from typing import Any

from router_agent.core.settings import RoutingProtocol
from router_lab.files.validation import validate
from router_lab.files.yaml_file import YamlFile
from router_lab.topology import names
from router_lab.topology.address_plan import AddressPlan
from router_lab.topology.addressing import Addressing
from router_lab.topology.areas import check_ospf
from router_lab.topology.base import add_base
from router_lab.topology.families import Family
from router_lab.topology.family_checks import check_families
from router_lab.topology.machines import Machines
from router_lab.topology.mismatches import warn_of_mismatches
from router_lab.topology.node_files import check_services
from router_lab.topology.own_checks import check_own_configs
from router_lab.topology.own_files import configuration_of, files_of, lack_the_lab_key
from router_lab.topology.plan import Daemon, Judgement, Node, Plan, Protocol
from router_lab.topology.reachability import in_family, stated_reachability, warn_of_absent_addresses
from router_lab.topology.references import check_references, name_links, program_of, without_unknown_nodes
from router_lab.topology.routing import Routing
from router_lab.topology.schema import TopologySpec
from router_lab.topology.static_routes import check_redistribution
from router_lab.topology.unused import warn_of_unused_keys
from router_lab.topology.variables import groups_of, variables_of


@contextmanager
def garbage_collection_paused() -> Iterator[None]:
    """For work that builds many objects and few reference cycles. Each collection would walk them all."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def load_plan(
    path: str | os.PathLike[str], daemon: Daemon | None = None, protocols: Sequence[RoutingProtocol] = ()
) -> Plan:
    """The plan of the topology file at `path`. Raises InputError, which names each problem's line.

    `daemon` replaces the daemon of every router that has one. With `protocols`, the plan's warnings are for a
    simulation under each of those, in place of the file's own protocol.
    """
    with garbage_collection_paused():
        return plan_of(YamlFile(Path(path)), daemon, protocols)


def plan_of(file: YamlFile, daemon: Daemon | None = None, protocols: Sequence[RoutingProtocol] = ()) -> Plan:
    """The same for a file that is read already, and whose data the caller may have changed."""
    add_base(file)
    spec = validate(file, TopologySpec)
    spec = spec.with_daemon(daemon) if daemon else spec
    link_names = name_links(spec)
    check_references(file, spec, link_names)
    spec, link_names = without_unknown_nodes(spec), names.unique(link_names, fold=str)
    spec.protocols.check(file, link_names)
    check_families(file, spec, link_names)

    lab_name = spec.name or names.name_of_file(file.path.stem)
    machines = Machines(file, spec, link_names, lab_name)
    first, *others = networks = [
        AddressPlan(file, spec, link_names, machines, each) for each in spec.families
    ]
    # A router id is written like an IPv4 address. With IPv6 alone, it is the loopback that IPv4 would give.
    ids = (
        first if first.family is Family.IPV4 else Addressing(file, spec, link_names, Family.IPV4)
    ).loopbacks
    configs = {name: configuration_of(file, spec, name, "config") for name in spec.nodes}
    routing = Routing(file, spec, networks, machines.emulated, lack_the_lab_key(configs.values()))
    hostnames = names.host_names(spec.nodes)
    nodes = {}
    for (name, node), hostname in zip(spec.nodes.items(), hostnames, strict=True):
        nodes[name] = Node(
            name=name,
            hostname=hostname,
            role=node.role,
            provider=spec.provider_of(name),
            daemon=spec.daemon_of(name),
            **_addresses_of(first, name),
            router_id=IPv4Address(int(ids[name])) if name in ids else None,
            routing=routing.settings(name, hostname, ids[name]) if name in ids else None,
            position=node.position,
            site=machines.site(name),
            program=program_of(file, spec, name),
            groups=groups_of(file, spec, name),
            variables=variables_of(file, spec, name),
            config=configs[name],
            extra_config=configuration_of(file, spec, name, "extra_config"),
            files=files_of(file, spec, name),
            startup=node.startup,
            protocol=None if spec.is_left_to_the_user(name) else spec.protocols.main(name),
            asn=node.as_,
        )
        check_services(file, nodes[name], first.links)

    reachability = stated_reachability(file, spec)
    plan = Plan(
        lab_name,
        file.path.absolute(),
        next(iter(spec.protocols.of_the_lab()), Protocol.NONE).value,
        nodes,
        first.links,
        hosts=machines.hosts,
        accelerator=spec.accelerator,
        libvirt_uri=spec.libvirt_uri,
        emulated=machines.emulated,
        packages=tuple(sorted(set(spec.packages))),
        debian=spec.debian,
        reachability=in_family(reachability, first.family),
        stated_judgement=spec.judged_by,
        bgp_sessions=first.sessions,
        families=spec.families,
        family=first.family,
        base=spec.base,
        demands=spec.demands,
    )
    views = (
        replace(
            plan,
            nodes={name: replace(node, **_addresses_of(each, name)) for name, node in nodes.items()},
            links=each.links,
            reachability=in_family(reachability, each.family),
            bgp_sessions=each.sessions,
            family=each.family,
        )
        for each in others
    )
    plan = replace(plan, other_views=tuple(views))
    if spec.judged_by is Judgement.PLAN and (own := next((n for n in nodes.values() if n.config), None)):
        file.complain(
            ("judged_by",), f'the plan cannot predict the routes: "{own.name}" has its own "config".'
        )
    check_ospf(file, spec, plan)
    for view in plan.views:
        check_redistribution(file, view)
    file.raise_problems()
    own_warnings = check_own_configs(plan)
    warn_of_unused_keys(file, spec, plan, protocols)
    warn_of_mismatches(file, spec, plan, protocols)
    for view in plan.views:
        warn_of_absent_addresses(file, view)
    return replace(plan, warnings=(*file.warnings(), *own_warnings))


def _addresses_of(network: AddressPlan, name: str) -> dict[str, Any]:
    """The fields of a node that differ between the families."""
    return {
        "family": network.family,
        "loopback": network.loopbacks.get(name),
        "interfaces": tuple(network.interfaces[name]),
        "routes": network.routes_of(name),
        "bgp_sessions": tuple(network.sessions_of[name]),
    }
