"""The keys at the top of the file, and those of hosts and nodes."""

from __future__ import annotations

from router_lab.topology.machine_keys import LoginKeys
from router_lab.topology.plan import STATIC_DISTANCE, Daemon, Plan, Protocol, Provider, Role
from router_lab.topology.schema import TopologySpec
from router_lab.topology.unused.reasons import NO_PROTOCOL, OVERRIDDEN, Uses, why_no_settings, why_not_routing


def file_keys(spec: TopologySpec, plan: Plan) -> Uses:
    providers = {node.provider for node in plan.nodes.values()}
    programs = [spec.nodes[node.name].program for node in plan.routers if node.daemon is Daemon.CUSTOM]
    makes_nothing = providers == {Provider.SSH} and "the lab makes no node"
    reasons = {
        "provider": all(node.provider for node in spec.nodes.values()) and "every node has its own",
        "daemon": _why_no_router_takes_the_daemon(spec, plan),
        "program": all(programs) and (OVERRIDDEN if programs else 'no router has "daemon: custom"'),
        "protocol": _why_no_router_takes_the_protocol(spec, plan),
        "accelerator": not any(provider.is_vm for provider in providers) and "no node is a VM",
        "libvirt_uri": Provider.LIBVIRT not in providers and "no node has the provider libvirt",
        "debian": makes_nothing,
        "packages": spec.packages and makes_nothing,
        "hosts": spec.hosts and makes_nothing,
    }
    yield from (((key,), why) for key, why in reasons.items() if why and key in spec.model_fields_set)


def _why_no_router_takes_the_daemon(spec: TopologySpec, plan: Plan) -> str | None:
    heirs = [node for node in plan.routers if not spec.nodes[node.name].daemon]
    if not heirs:
        return "every router has its own"
    return NO_PROTOCOL if all(node.has_only_static_routes for node in heirs) else None


def _why_no_router_takes_the_protocol(spec: TopologySpec, plan: Plan) -> str | None:
    if spec.protocol is Protocol.NONE:
        return None
    if not any(node.routing for node in plan.routers):
        return why_no_settings(plan)
    if spec.protocol in plan.protocols:
        return None
    return OVERRIDDEN if plan.protocols or not plan.autonomous_systems else "no AS has two routers to join"


def host_keys(spec: TopologySpec) -> Uses:
    for name, host in spec.hosts.items():
        reasons: dict[str, str] = {}
        if host.ansible_connection == "local":
            reasons |= dict.fromkeys(LoginKeys.model_fields, "the connection is local")
            if len(spec.hosts) > 1 and not host.address:
                del reasons["ansible_host"]  # it stands in for the address
        if len(spec.hosts) == 1:
            reasons |= dict.fromkeys(("address", "mtu"), "there is no other host")
        yield from ((("hosts", name, key), reasons[key]) for key in host.model_fields_set & reasons.keys())


def node_keys(spec: TopologySpec, plan: Plan) -> Uses:
    for name, stated in spec.nodes.items():
        node = plan.nodes[name]
        in_effect = node.protocol if node.routing else None
        for key in stated.model_fields_set:
            if key in ("memory_mb", "cpus") and not node.provider.is_vm:
                yield ("nodes", name, key), f"only a VM has a size, and the provider is {node.provider}"
            elif key in LoginKeys.model_fields and node.provider is not Provider.SSH:
                yield ("nodes", name, key), f"it is for the provider ssh, not {node.provider}"
            elif key == "program" and node.daemon is not Daemon.CUSTOM:
                yield ("nodes", name, key), 'it needs "daemon: custom"'
            elif key == "daemon" and node.role is Role.ROUTER and node.has_only_static_routes:
                yield ("nodes", name, key), NO_PROTOCOL
            elif key == "protocol" and stated.protocol not in (None, Protocol.NONE, in_effect):
                yield ("nodes", name, key), why_not_routing(node) or OVERRIDDEN
            elif key in ("config", "extra_config", "files") and getattr(stated, key) == "":
                yield ("nodes", name, key), "it is empty"
        for index, route in enumerate(stated.routes if node.has_only_static_routes else ()):
            prefixes = {route.prefix_in(view.family) for view in plan.views}
            routes = (other for view in plan.views for other in view.nodes[name].routes)
            distances = {other.distance for other in routes if other.to in prefixes}
            if len(distances) == 1 and route.distance != STATIC_DISTANCE:
                yield ("nodes", name, "routes", index, "distance"), "the prefix has no other route"
