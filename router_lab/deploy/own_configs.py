"""The file that a router gets from its `config` or `extra_config`. The user's text is never a template."""

from __future__ import annotations

import tomllib

import tomli_w

from router_lab.remote.access import Access
from router_lab.topology import Daemon, Plan
from router_lab.topology.agent_file import merged
from router_lab.topology.own_files import with_key

HEADING = "Written by routerlab from the topology file; the next `up` overwrites it."
# systemd-networkd would delete FRR's next-hop objects, and the routes that use them.
NO_NEXT_HOP_OBJECTS = "no zebra nexthop kernel enable"


def installed_text(plan: Plan, name: str, generated: str | None) -> str:
    """`generated` is what an `extra_config` is added to. For FRR and BIRD, the user's lines come last."""
    node = plan.nodes[name]
    own = node.own_config
    assert own is not None
    text = with_key(own.text, Access(plan.name).routing_key.read_text()).removesuffix("\n") + "\n"
    comment = "!" if node.daemon is Daemon.FRR else "#"
    if node.config:
        needed = (
            f"{NO_NEXT_HOP_OBJECTS}\n"
            if node.daemon is Daemon.FRR and NO_NEXT_HOP_OBJECTS not in text.split("\n")
            else ""
        )
        return f"{comment} {HEADING}\n{needed}{text}"
    if node.daemon is Daemon.AGENT:
        return f"# {HEADING}\n{tomli_w.dumps(merged(tomllib.loads(generated or ''), tomllib.loads(text)))}"
    return f"{generated}\n{comment} The router's extra_config:\n{text}"
