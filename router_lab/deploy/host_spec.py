"""A plan as its hosts see it."""

from __future__ import annotations

from dataclasses import replace

from router_lab.errors import LabError
from router_lab.host.spec import CONTROLLER, LabSpec, LinkSpec, NodeSpec, Port, digest
from router_lab.remote.access import Access, owner
from router_lab.topology import Plan, Provider
from router_lab.topology.built import built_nodes, is_built_from
from router_lab.topology.families import Family

_VNIS = (1 << 24) - 1


def controller_of(plan: Plan) -> str:
    """The controller's name among the lab's hosts."""
    return next((host.name for host in plan.hosts.values() if host.login is None), CONTROLLER)


def host_spec(plan: Plan, here: str | None = None) -> LabSpec:
    """The spec for one host; by default, for the controller."""
    ports = {
        interface: Port(node.slug, interface.name, number)
        for node in plan.nodes.values()
        for number, interface in enumerate(node.interfaces, 1)
    }
    vnis, has_ipv6 = _vnis(plan), Family.IPV6 in plan.families
    spec = LabSpec(
        name=plan.name,
        topology=str(plan.source),
        owner=owner(),
        nodes=tuple(
            NodeSpec(
                node.slug,
                node.hostname,
                node.provider.value,
                node.site.host,
                node.site.memory_mb,
                node.site.cpus,
                node.name,
            )
            for node in plan.nodes.values()
        ),
        links=tuple(
            LinkSpec(
                link.name,
                tuple(ports[end] for end in link.ends),
                link.is_cable,
                vnis.get(link.name, 0),
                link.mtu,
            )
            for link in plan.links.values()
        ),
        hosts=tuple(plan.hosts.values()),
        here=controller_of(plan),
        accelerator=plan.accelerator,
        libvirt_uri=plan.libvirt_uri,
        debian=plan.debian,
        has_ipv6=has_ipv6,
        ipv6_routers=tuple(node.slug for node in plan.routers if has_ipv6),
    )
    return spec if here is None or here == spec.here else replace(spec, here=here, owner=0)


def owners_to_name(plan: Plan) -> dict[str, str]:
    """Each host name's node, if the lab's disks record only host names. Otherwise empty."""
    lab = LabSpec.load(plan.name)
    if lab is None or lab.has_topology_names:
        return {}
    if nodes := built_nodes(plan.name):
        return {node.hostname: name for name, node in nodes.items()}
    # The stored topology is from an unfinished run. A host name still identifies a node, unless numbered.
    slugs = {node.name for node in lab.nodes}
    numbered = [node for node in lab.nodes if f"{node.name}-2" in slugs]
    ambiguous = [node.hostname for node in numbered if f"{node.hostname}-2" not in plan.nodes]
    if ambiguous and not is_built_from(lab, list(plan.nodes)):
        raise LabError(
            f'lab "{plan.name}" does not record which node has the disk of host "{ambiguous[0]}". '
            "Run `up` once with the nodes that it was built with, in their order, or remove it with `down`."
        )
    return {node.hostname: node.name for node in plan.nodes.values()}


def vms_to_restart(plan: Plan) -> list[str]:
    """The SSH names of the VMs that stay in the lab, and whose names, sizes or cards change."""
    before, after = LabSpec.load(plan.name), host_spec(plan)
    wanted = {node.topology_name: node for node in after.nodes}

    def shape(lab: LabSpec, node: NodeSpec) -> object:
        cards = [port.interface for port in lab.ports_of(node.name)]
        return replace(node, topology_name=""), cards, lab.accelerator

    return [
        Access(plan.name).ssh_name_of(node.name)
        for name, node in built_nodes(plan.name).items()
        if before and Provider(node.provider).is_vm and name in wanted
        if shape(before, node) != shape(after, wanted[name])
    ]


def _vnis(plan: Plan) -> dict[str, int]:
    """VXLAN ids are hashed from the names, so labs on the same hosts differ and a new link renumbers none."""
    links: dict[int, str] = {}
    for link in plan.links.values():
        if len({plan.nodes[end.node].site.host for end in link.ends}) > 1:
            vni = int(digest(plan.name, link.name), 16) % _VNIS + 1
            while vni in links:
                vni = vni % _VNIS + 1
            links[vni] = link.name
    return {name: vni for vni, name in links.items()}
