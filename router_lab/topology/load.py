"""Reads a topology file and makes its plan."""

from __future__ import annotations

import gc
import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from router_agent.core.settings import RoutingProtocol
from router_lab.files.validation import validate
from router_lab.files.yaml_file import YamlFile
from router_lab.topology import names
from router_lab.topology.addressing import Addressing
from router_lab.topology.areas import check_ospf
from router_lab.topology.base import add_base
from router_lab.topology.bgp_sessions import Sessions
from router_lab.topology.gateways import with_vrrp
from router_lab.topology.machines import Machines
from router_lab.topology.mismatches import warn_of_mismatches
from router_lab.topology.node_files import check_services
from router_lab.topology.own_checks import check_own_configs
from router_lab.topology.own_files import configuration_of, files_of, lack_the_lab_key
from router_lab.topology.plan import Daemon, Interface, Judgement, Node, Plan, Protocol
from router_lab.topology.reachability import stated_reachability, warn_of_absent_addresses
from router_lab.topology.references import check_references, name_links, program_of, without_unknown_nodes
from router_lab.topology.routing import Routing
from router_lab.topology.schema import TopologySpec
from router_lab.topology.static_routes import StaticRoutes, check_redistribution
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


@garbage_collection_paused()
def load_plan(
    path: str | os.PathLike[str], daemon: Daemon | None = None, protocols: Sequence[RoutingProtocol] = ()
) -> Plan:
    """The plan of the topology file at `path`. Raises InputError, which names each problem's line.

    `daemon` replaces the daemon of every router that has one. With `protocols`, the plan's warnings are for a
    simulation under each of those, in place of the file's own protocol.
    """
    file = YamlFile(Path(path))
    add_base(file)
    spec = validate(file, TopologySpec)
    spec = spec.with_daemon(daemon) if daemon else spec
    link_names = name_links(spec)
    check_references(file, spec, link_names)
    spec, link_names = without_unknown_nodes(spec), names.unique(link_names, fold=str)
    spec.protocols.check(file, link_names)

    addressing = Addressing(file, spec, link_names)
    links, loopbacks = addressing.links(), addressing.loopbacks()

    lab_name = spec.name or names.name_of_file(file.path.stem)
    machines = Machines(file, spec, links, lab_name)
    links = with_vrrp(file, spec, machines.links_with_kind_and_mtu(), machines.emulated)
    interfaces: dict[str, list[Interface]] = defaultdict(list)
    for link in links.values():
        for end in link.ends:
            interfaces[end.node].append(end)
    configs = {name: configuration_of(file, spec, name, "config") for name in spec.nodes}
    sessions = Sessions(file, spec, links, loopbacks).all()
    routing = Routing(file, spec, links, sessions, machines.emulated, lack_the_lab_key(configs.values()))
    static_routes = StaticRoutes(file, spec, links)
    hostnames = names.host_names(spec.nodes)
    nodes = {}
    for (name, node), hostname in zip(spec.nodes.items(), hostnames, strict=True):
        loopback = loopbacks.get(name)
        routes = static_routes.of(name, interfaces[name], routing.sessions_of(name))
        nodes[name] = Node(
            name=name,
            hostname=hostname,
            role=node.role,
            provider=spec.provider_of(name),
            daemon=spec.daemon_of(name),
            loopback=loopback,
            interfaces=tuple(interfaces[name]),
            routes=machines.static_routes(name, routes, loopbacks.values()),
            routing=routing.settings(name, hostname, loopback, interfaces[name]) if loopback else None,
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
            bgp_sessions=routing.sessions_of(name),
        )
        check_services(file, nodes[name], links)

    plan = Plan(
        lab_name,
        file.path.absolute(),
        next(iter(spec.protocols.of_the_lab()), Protocol.NONE).value,
        nodes,
        links,
        hosts=machines.hosts,
        accelerator=spec.accelerator,
        libvirt_uri=spec.libvirt_uri,
        emulated=machines.emulated,
        packages=tuple(sorted(set(spec.packages))),
        debian=spec.debian,
        reachability=stated_reachability(file, spec),
        stated_judgement=spec.judged_by,
        bgp_sessions=sessions,
    )
    if spec.judged_by is Judgement.PLAN and (own := next((n for n in nodes.values() if n.config), None)):
        file.complain(
            ("judged_by",), f'the plan cannot predict the routes: "{own.name}" has its own "config".'
        )
    check_ospf(file, plan)
    check_redistribution(file, plan)
    file.raise_problems()
    own_warnings = check_own_configs(plan)
    warn_of_unused_keys(file, spec, plan, protocols)
    warn_of_mismatches(file, spec, plan, protocols)
    warn_of_absent_addresses(file, plan)
    return replace(plan, warnings=(*file.warnings(), *own_warnings))
