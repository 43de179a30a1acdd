"""Decides the one routing protocol of a lab, and refuses a second."""

from __future__ import annotations

from collections.abc import Iterator

from router_lab.files.yaml_file import KeyPath, YamlFile
from router_lab.topology.plan import Protocol, Role
from router_lab.topology.schema import TopologySpec


def lab_protocol(file: YamlFile, spec: TopologySpec) -> Protocol:
    places: dict[Protocol, KeyPath] = {}
    for protocol, place in _protocols_in_use(spec):
        places.setdefault(protocol, place)
    if not places:
        return spec.protocol
    places.pop(Protocol.NONE, None)
    first, *others = sorted(places, key=lambda protocol: len(places[protocol])) or [Protocol.NONE]
    for other in others:
        file.complain(
            places[other],
            f'this is {other}, but the rest of the lab runs {first}. A lab has one protocol, and "none" '
            'beside it. For several, give the routers their own "config".',
        )
    return first


def _protocols_in_use(spec: TopologySpec) -> Iterator[tuple[Protocol, KeyPath]]:
    """With the key that chooses each. A router with its own configuration runs whatever that says."""
    routers = {
        name: node for name, node in spec.nodes.items() if node.role is Role.ROUTER and not node.config
    }

    def inherited(name: str) -> tuple[Protocol, KeyPath]:
        own = routers[name].protocol
        return (own, ("nodes", name, "protocol")) if own else (spec.protocol, ("protocol",))

    for index, link in enumerate(spec.links):
        for name in link.nodes:
            if name in routers and spec.is_routed(link, name):
                yield (link.protocol, ("links", index, "protocol")) if link.protocol else inherited(name)
    yield from (inherited(name) for name in routers if spec.protocol_of(name) is inherited(name)[0])
