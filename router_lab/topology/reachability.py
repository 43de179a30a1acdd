"""The reachability that a topology states: `must_reach` and `must_not_reach`."""

from __future__ import annotations

from collections.abc import Iterator
from ipaddress import ip_address
from itertools import product

from router_agent.config.problems import did_you_mean
from router_lab.files.yaml_file import KeyPath, YamlFile
from router_lab.topology.families import Address, Family, family_of, label
from router_lab.topology.plan import Plan, Reach
from router_lab.topology.schema import TopologySpec
from router_lab.topology.sections import ReachSpec

MAX_PAIRS = 10_000


def stated_reachability(file: YamlFile, spec: TopologySpec) -> tuple[Reach, ...]:
    found: dict[tuple[str, str | Address, int | None], Reach] = {}
    for key, must in (("must_reach", True), ("must_not_reach", False)):
        for index, entry in enumerate(getattr(spec, key)):
            if len(found) + len(entry.sources) * len(entry.targets) > MAX_PAIRS:
                file.complain((key, index), f"a topology can state at most {MAX_PAIRS:,} pairs.")
                return ()
            for source, target in _pairs(file, spec, (key, index), entry):
                reach = Reach(source, target, entry.port, must)
                if found.setdefault((source, target, entry.port), reach) != reach:
                    file.complain((key, index), f"{reach} is also under must_reach.")
    return tuple(found.values())


def in_family(stated: tuple[Reach, ...], family: Family) -> tuple[Reach, ...]:
    """A node is tried in every family, and an address in its own."""
    return tuple(each for each in stated if isinstance(each.target, str) or family_of(each.target) is family)


def warn_of_absent_addresses(file: YamlFile, plan: Plan) -> None:
    """A misspelt address would pass `must_not_reach` for ever."""
    forbidden = [each.target for each in plan.reachability if not each.must]
    if addresses := [target for target in forbidden if not isinstance(target, str)]:
        held = {node.address for node in plan.nodes.values() if node.loopback}
        for link in plan.links.values():
            held |= {end.address.ip for end in link.ends} | ({link.vrrp.address.ip} if link.vrrp else set())
        for address in sorted(set(addresses) - held, key=int):
            why = "Unless you add it to a node, that check cannot fail."
            file.warn(("must_not_reach",), f"the topology gives no node the address {address}. {why}")


def _pairs(
    file: YamlFile, spec: TopologySpec, place: KeyPath, entry: ReachSpec
) -> Iterator[tuple[str, str | Address]]:
    def is_node(key: str, name: str, otherwise: str) -> bool:
        if name not in spec.nodes:
            file.complain((*place, key), f'"{name[:60]}" is {otherwise}.{did_you_mean(name, spec.nodes)}')
        return name in spec.nodes

    sources = [name for name in entry.sources if is_node("from", name, "not under nodes")]
    targets: list[str | Address] = []
    for name in entry.targets:
        try:
            targets.append(target := name if name in spec.nodes else ip_address(name))
            if not isinstance(target, str) and (family := family_of(target)) not in spec.families:
                file.complain((*place, "to"), f'{target} is {label(family)}, so "families" needs "{family}".')
        except ValueError:
            is_node("to", name, "neither a node nor an address")
    if len({*entry.sources, *entry.targets}) == 1:
        file.complain(place, f'"{entry.sources[0]}" is both "from" and "to".')
    return ((source, target) for source, target in product(sources, targets) if source != target)
