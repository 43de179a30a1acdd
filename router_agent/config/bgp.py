"""The rules between the keys of `[bgp]`, and which of them have no effect."""

from collections.abc import Iterator

from router_agent.config.problems import KeyPath, Problem
from router_agent.core.addresses import Family
from router_agent.core.bgp_settings import BgpNeighbor, BgpSettings, Relationship, RuleAction
from router_agent.core.redistribution import is_destination
from router_agent.core.settings import Config

_SHORTEST_HOLD_TIME = 3  # RFC 4271 §4.2
_CHANGES = "local_pref", "med", "prepend", "add_communities", "remove_communities"


def bgp_problems(bgp: BgpSettings, config: Config) -> Iterator[Problem]:
    if bgp.hold_time < _SHORTEST_HOLD_TIME:
        yield Problem(("bgp", "hold_time"), f"must be at least {_SHORTEST_HOLD_TIME}, not {bgp.hold_time}")
    originated = {
        "announce": bgp.announce,
        "networks": bgp.networks,
        "aggregates": [each.prefix for each in bgp.aggregates],
    }
    for key, prefixes in originated.items():
        for prefix in (each for each in prefixes if not is_destination(each)):
            yield Problem(("bgp", key), f"no router forwards to {prefix}")
        for prefix in (each for each in prefixes if each.family not in config.families):
            yield Problem(("bgp", key), f'{prefix} needs "{prefix.family}" in families')
    for index, neighbor in enumerate(bgp.neighbors):
        yield from (
            Problem(("bgp", "neighbors", index, key), why) for key, why in _family_problems(neighbor, config)
        )
        if not neighbor.as_:
            yield Problem(("bgp", "neighbors", index), 'needs the key "as"')
        elif neighbor.as_ == bgp.as_ and neighbor.relationship:
            why = f"is for a neighbour in another AS, and this one is in ours, {bgp.as_}"
            yield Problem(("bgp", "neighbors", index, "relationship"), why)
        elif neighbor.as_ != bgp.as_ and neighbor.client:
            why = f"is for a neighbour in our AS, {bgp.as_}, and this one is in {neighbor.as_}"
            yield Problem(("bgp", "neighbors", index, "client"), why)


def _family_problems(neighbor: BgpNeighbor, config: Config) -> Iterator[tuple[str, str]]:
    address, local = neighbor.address, neighbor.local_address
    if address.family not in config.families:
        yield "address", f'needs "{address.family}" in families'
    elif not set(neighbor.families) <= set(config.families):
        yield "families", "has one that the router's own families lack"
    elif address.family is Family.IPV4 and Family.IPV6 in neighbor.families:
        yield "families", "IPv6 routes need a session between IPv6 addresses"
    if address.is_link_local and not neighbor.interface:
        yield "address", 'is link-local, and so needs the key "interface"'
    elif neighbor.interface and not address.is_link_local:
        yield "interface", "is only for a neighbour with a link-local address"
    if address.is_link_local and neighbor.multihop:
        yield "multihop", "a link-local address is always one hop away"
    if local and (local.family, local.is_link_local) != (address.family, address.is_link_local):
        yield "local_address", f"must be the same kind of address as the neighbour's, {address}"


def unused_in_bgp(bgp: BgpSettings, config: Config) -> Iterator[tuple[KeyPath, str]]:
    if not any(neighbor.client for neighbor in bgp.neighbors):
        yield ("bgp", "cluster_id"), "no neighbour is a client"
    restricted = Relationship.PEER, Relationship.PROVIDER
    if bgp.leak and not any(neighbor.relationship in restricted for neighbor in bgp.neighbors):
        yield ("bgp", "leak"), "no neighbour is a peer or a provider"
    for index, neighbor in enumerate(bgp.neighbors):
        table = "bgp", "neighbors", index
        if neighbor.bfd and not config.bfd.enabled:
            yield (*table, "bfd"), "bfd.enabled is false"
        for key, why in _unused_of(neighbor, config, is_internal=neighbor.as_ == bgp.as_):
            yield (*table, *key), why


def _unused_of(neighbor: BgpNeighbor, config: Config, is_internal: bool) -> Iterator[tuple[KeyPath, str]]:
    if is_internal:
        yield ("multihop",), "a neighbour in our AS may always be several hops away"
        yield ("prepend",), "the AS path grows only towards another AS"
    else:
        yield ("next_hop_self",), "towards another AS this router is always the next hop"
    for direction, rules in (("import", neighbor.import_), ("export", neighbor.export)):
        is_reached = True
        for index, rule in enumerate(rules):
            if not is_reached:
                yield (direction, index), "an earlier rule matches every route"
            if rule.prefix and all(each.prefix.family not in config.families for each in rule.prefix):
                yield (direction, index), "the rule's prefixes are of a family that the router lacks"
            for key in ("prefix", "community"):
                if not getattr(rule, key):
                    yield (direction, index, key), "it is empty, and so holds no route back from the rule"
            is_reached &= bool(rule.prefix or rule.as_path or rule.community)
            if rule.action is RuleAction.REJECT:
                yield from (((direction, index, key), "the rule rejects the route") for key in _CHANGES)
            if is_internal or direction == "import":
                yield (direction, index, "prepend"), "the AS path grows only towards another AS"
            else:
                yield (direction, index, "local_pref"), "a local preference is not sent to another AS"
