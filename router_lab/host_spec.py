"""A plan as its hosts see it."""

from __future__ import annotations

from dataclasses import replace

from router_lab.access import owner
from router_lab.host.spec import CONTROLLER, LabSpec, LinkSpec, NodeSpec, Port, digest
from router_lab.topology import Plan

_VNIS = (1 << 24) - 1


def controller_of(plan: Plan) -> str:
    """The name under which the controller holds nodes."""
    return next((host.name for host in plan.hosts.values() if host.login is None), CONTROLLER)


def host_spec(plan: Plan, here: str | None = None) -> LabSpec:
    """The spec for one host; by default, for the controller."""
    ports = {
        interface: Port(node.slug, interface.name, number)
        for node in plan.nodes.values()
        for number, interface in enumerate(node.interfaces, 1)
    }
    vnis = _vnis(plan)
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
            )
            for node in plan.nodes.values()
        ),
        links=tuple(
            LinkSpec(link.name, tuple(ports[end] for end in link.ends), link.is_cable, vnis.get(link.name, 0))
            for link in plan.links.values()
        ),
        hosts=tuple(plan.hosts.values()),
        here=controller_of(plan),
        accelerator=plan.accelerator,
        libvirt_uri=plan.libvirt_uri,
    )
    return spec if here is None or here == spec.here else replace(spec, here=here, owner=0)


def _vnis(plan: Plan) -> dict[str, int]:
    """From the names, so that labs on the same hosts differ, and a new link renumbers no other."""
    links: dict[int, str] = {}
    for link in plan.links.values():
        if len({plan.nodes[end.node].site.host for end in link.ends}) > 1:
            vni = int(digest(plan.name, link.name), 16) % _VNIS + 1
            while vni in links:
                vni = vni % _VNIS + 1
            links[vni] = link.name
    return {name: vni for vni, name in links.items()}
