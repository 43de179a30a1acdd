"""Clears a node of its routing daemons when the topology gives it another daemon or protocol."""

from __future__ import annotations

from pathlib import Path

from ansible.module_utils.basic import AnsibleModule

from ansible_collections.routerlab.node.plugins.module_utils.node_state import (
    Stamp,
    is_enabled,
    kernel_routes,
    output_of,
    unit_properties,
)

DOCUMENTATION = """
module: lab_former_daemons
short_description: Clear a node of its routing daemons after a change of daemon or protocol
description:
  - Stops the daemons, and removes their routes and units.
  - While O(routing) stays the same it does nothing, so a daemon that the user started is left alone.
  - In check mode it only says whether O(routing) has changed.
options:
  routing:
    description: Any text that names the daemon and the protocol. The node keeps a digest of it.
    type: str
    required: true
  units:
    description: The systemd units of all daemons.
    type: list
    elements: str
    required: true
  route_protocols:
    description: The protocol numbers that mark those daemons' routes in the kernel.
    type: list
    elements: int
    required: true
  custom_unit:
    description: The unit of a custom daemon, whose routes may have any protocol number.
    type: str
    required: true
  node:
    description: The node's entry in the plan, which is the variable C(lab_node).
    type: dict
    required: true
  files:
    description: Files to remove, if the lab wrote them.
    type: list
    elements: path
    required: true
"""

EXAMPLES = """
- name: Stop the daemon that the node had before
  lab_former_daemons:
    routing: "{{ lab_node.daemon }} {{ lab_protocol }}"
    units: "{{ lab_units.all }}"
    route_protocols: "{{ lab_route_protocols }}"
    custom_unit: "{{ lab_units.custom }}"
    node: "{{ lab_node }}"
    files: [/etc/systemd/system/router-agent.service]
"""

_SIGNATURE = b"# Written by routerlab"
_SHELL = b"#!/bin/sh\n"


def units_in_use(module: AnsibleModule) -> list[str]:
    units = module.params["units"]
    states = zip(units, unit_properties(module, units, "ActiveState"), strict=True)
    return [unit for unit, state in states if state["ActiveState"] != "inactive" or is_enabled(unit)]


def remove_learned_routes(module: AnsibleModule) -> None:
    """Those over the lab's links that are not in the plan."""
    node = module.params["node"]
    names = {interface["name"] for interface in node["interfaces"]}
    planned = {
        (each["to"], each["via"], each["metric"] + behind)
        for each in node["routes"]
        for behind in (0, 1)  # each next hop of a multipath route also stands alone behind it
    }
    for prefix, route in list(kernel_routes(module, "scope", "global")):
        if route.get("protocol") == "kernel":  # a connected IPv6 route has global scope too
            continue
        metric, hops = route.get("metric", 0), route.get("nexthops", [route])
        is_planned = all((prefix, hop.get("gateway"), metric) in planned for hop in hops)
        if not is_planned and any(hop.get("dev") in names for hop in hops):
            via = f"via {route['gateway']}" if "gateway" in route else ""
            output_of(module, *f"ip route delete {prefix} {via} metric {metric}".split())


def main() -> None:
    module = AnsibleModule(
        argument_spec={
            "routing": {"type": "str", "required": True},
            "custom_unit": {"type": "str", "required": True},
            "units": {"type": "list", "elements": "str", "required": True},
            "route_protocols": {"type": "list", "elements": "int", "required": True},
            "files": {"type": "list", "elements": "path", "required": True},
            "node": {"type": "dict", "required": True},
        },
        supports_check_mode=True,
    )
    stamp = Stamp("daemon", value=module.params["routing"])
    changed = not stamp.is_current()
    if changed and not module.check_mode:
        stamp.clear()
        for unit in units_in_use(module):
            output_of(module, "systemctl", "stop", unit)
            if unit == module.params["custom_unit"]:
                remove_learned_routes(module)
            output_of(module, "systemctl", "--no-reload", "disable", unit)
            module.run_command(["systemctl", "reset-failed", unit])
        # A daemon that was killed has left its routes.
        flushes = "".join(f"route flush proto {number}\n" for number in module.params["route_protocols"])
        for family in ("-4", "-6"):
            output_of(module, "ip", family, "-batch", "-", stdin=flushes)
        paths = [path for path in map(Path, module.params["files"]) if path.exists()]
        if ours := [path for path in paths if path.read_bytes().removeprefix(_SHELL).startswith(_SIGNATURE)]:
            for path in ours:
                path.unlink()
            output_of(module, "systemctl", "daemon-reload")
        stamp.set()
    module.exit_json(changed=changed)


if __name__ == "__main__":
    main()
