"""The rules that hold between OSPF's keys, and which of them have no effect."""

from collections.abc import Iterator

from router_agent.config.problems import KeyPath, Problem
from router_agent.core.addresses import BACKBONE, Family, dotted
from router_agent.core.settings import Config

_LONGEST_DEAD_INTERVAL = 65535  # a hello of version 3 has 16 bits for it


def ospf_problems(config: Config) -> Iterator[Problem]:
    if Family.IPV6 in config.families and config.ospf.dead_interval > _LONGEST_DEAD_INTERVAL:
        yield Problem(("ospf", "dead_interval"), f"must be at most {_LONGEST_DEAD_INTERVAL} in version 3")
    for index, area in enumerate(config.ospf.areas):
        table = ("ospf", "areas", index)
        if area.id == BACKBONE and area.nssa:
            yield Problem((*table, "nssa"), "the backbone, area 0, cannot be a not-so-stubby area")
        elif area.stub and area.nssa:
            yield Problem((*table, "nssa"), "an area is either a stub area or a not-so-stubby one")
        for number, prefix in enumerate(area.ranges):
            if prefix.family not in config.families:
                yield Problem((*table, "ranges", number), f'{prefix} needs "{prefix.family}" in families')
            elif not prefix.length:
                yield Problem((*table, "ranges", number), "cannot be the default route")
    closed = {area.id for area in config.ospf.areas if not area.is_normal}
    for index, link in enumerate(config.ospf.virtual_links):
        table = ("ospf", "virtual_links", index)
        if link.area == BACKBONE:
            yield Problem((*table, "area"), "must name the area that the link crosses, which is not area 0")
        elif link.area in closed:
            yield Problem((*table, "area"), "a virtual link cannot cross a stub or not-so-stubby area")
        if link.router_id == config.router_id:
            yield Problem((*table, "router_id"), "is this router's own: name the far end")


def unused_in_areas(config: Config) -> Iterator[tuple[KeyPath, str]]:
    joined = {interface.area for interface in config.interfaces}
    crossing = [link for link in config.ospf.virtual_links if link.area in joined]
    for index, link in enumerate(config.ospf.virtual_links):
        if link not in crossing:
            yield ("ospf", "virtual_links", index), f"no interface is in area {dotted(link.area)}"
    joined.update([BACKBONE] * bool(crossing))
    for index, area in enumerate(config.ospf.areas):
        table = ("ospf", "areas", index)
        if area.id not in joined:
            yield table, f"no interface is in area {dotted(area.id)}"
        if area.is_normal:
            yield (*table, "default_cost"), f"area {dotted(area.id)} is not a stub area"
        for key in (
            ("ranges", *["summary", "default_cost"] * (not area.is_normal)) if len(joined) == 1 else ()
        ):
            yield (*table, key), "only an area border router uses it"
    if Family.IPV6 not in config.families:
        yield ("ospf", "authentication_trailer"), 'it is for version 3, and families has no "ipv6"'
    elif not config.security.mode.is_in_packets:
        yield ("ospf", "authentication_trailer"), f'security.mode is "{config.security.mode}"'
