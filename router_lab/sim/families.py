"""A run is of one address family: which ones a lab gets, and the routers' settings for that one alone."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from ipaddress import ip_interface

from router_agent.core.addresses import Prefix
from router_agent.core.settings import Config
from router_lab.errors import LabError
from router_lab.topology import Node, Plan
from router_lab.topology.families import Family, family_of, label


def families_to_run(
    plan: Plan, asked: Family | None, destinations: Sequence[str], only_ipv4: str
) -> list[Family]:
    """All that the lab routes, unless the user chose. `only_ipv4` names a flag that rules IPv6 out."""
    if asked and asked not in plan.families:
        raise LabError(f'{plan.source} has no {label(asked)}. Add "{asked}" to its "families".')
    families = [asked] if asked else list(plan.families)
    if only_ipv4:
        if Family.IPV4 not in families:
            raise LabError(f"{only_ipv4} is only for IPv4, and this run is of IPv6.")
        if link := next(
            (each for each in plan.links.values() if not (each.subnet or each.between_ases)), None
        ):
            raise LabError(
                f'{only_ipv4} needs a subnet on every link in an AS, and "{link.name}" is unnumbered.'
            )
        families = [Family.IPV4]
    for word in destinations:
        if (family := family_named_by(plan, word)) and family not in families:
            raise LabError(f'"{word}" is {label(family)}, and this run is not.')
    named = {family_named_by(plan, word) for word in destinations}
    families = [each for each in families if not named or not named.isdisjoint({each, None})]
    routed = [each for each in families if (view := plan.in_family(each)).protocols or view.bgp_sessions]
    return routed or families[:1]


def family_named_by(plan: Plan, destination: str) -> Family | None:
    """None for a name, which stands for something in every family."""
    if destination not in plan.nodes and destination not in plan.links:
        with suppress(ValueError):
            return family_of(ip_interface(destination))
    return None


def narrowed(node: Node, config: Config) -> Config:
    """Routes never pass between families, so the other one can be left out.

    An unnumbered BGP session needs IPv6 even to carry IPv4.
    """
    family = node.family
    if config.families == (family,):
        return config

    def own(prefixes: Iterable[Prefix]) -> tuple[Prefix, ...]:
        return tuple(each for each in prefixes if each.family is family)

    bgp = config.bgp and replace(
        config.bgp,
        neighbors=tuple(filter(None, map(node.bgp_neighbor, node.bgp_sessions))),
        announce=own(config.bgp.announce),
        networks=own(config.bgp.networks),
        aggregates=tuple(each for each in config.bgp.aggregates if each.prefix.family is family),
    )
    needs_both = family is Family.IPV4 and any(session.is_unnumbered for session in node.bgp_sessions)
    return replace(config, bgp=bgp, families=config.families if needs_both else (family,))
