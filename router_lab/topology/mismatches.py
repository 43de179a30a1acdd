"""Warns of routers on one link whose settings keep them from being neighbours, or from working well.

Such a lab is still built, since finding the mismatch may be the exercise.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

from router_agent.config import Config
from router_agent.config.effects import speaks
from router_agent.core.settings import InterfaceSettings, NetworkType, RoutingProtocol, SecurityMode
from router_lab.files.yaml_file import KeyPath, YamlFile
from router_lab.topology.families import Family
from router_lab.topology.plan import Daemon, Link, Plan, Protocol
from router_lab.topology.routing import place_of_setting
from router_lab.topology.schema import TopologySpec


class _Speaker(NamedTuple):
    name: str
    config: Config
    interface: InterfaceSettings

    @property
    def kind_of_area(self) -> str:
        area = next((each for each in self.config.ospf.areas if each.id == self.interface.area), None)
        return "a normal area" if not area or area.is_normal else "a stub area" if area.stub else "an NSSA"


def warn_of_mismatches(file: YamlFile, spec: TopologySpec, plan: Plan, protocols: Sequence[str]) -> None:
    """`protocols` are those of a simulation, which replace every link's own."""
    _warn_of_sessions(file, spec, plan)
    warned: set[KeyPath] = set()
    isis_costs: dict[tuple[str, str], int | None] = {}
    for index, link in enumerate(plan.links.values()):
        speakers = [
            _Speaker(node.name, node.routing, interface)
            for end in link.ends
            if (node := plan.nodes[end.node]).routing and node.daemon is not Daemon.CUSTOM
            if (interface := node.settings_of(end.name)) and speaks(interface)
        ]
        running = protocols or [each.config.protocol_of(each.interface) for each in speakers[:1]]
        under_ospf = RoutingProtocol.OSPF in running
        multipoint = {
            plan.nodes[each.name].daemon
            for each in speakers
            if each.interface.network is NetworkType.POINT_TO_MULTIPOINT
        }
        if under_ospf and {Daemon.FRR, Daemon.BIRD} <= multipoint:
            why = "FRR sends its hellos by multicast, and BIRD hears only unicast"
            file.warn(
                ("links", index, "network"), f"FRR and BIRD cannot be point-to-multipoint neighbours: {why}."
            )
        _warn_of_delay(file, index, link, speakers)
        if Protocol.ISIS in running:
            _warn_of_parallel_links(file, index, plan, speakers, isis_costs)
        for other in speakers[1:]:
            pair = speakers[0], other
            if not (mismatch := next(_mismatches(*pair, under_ospf), None)):
                continue
            setting, what = mismatch
            # The warning goes to the router that overrides the setting.
            blamed = max(pair, key=lambda each: setting[0] in spec.nodes[each.name].agent)
            if (place := place_of_setting(spec, blamed.name, setting)) not in warned:
                warned.add(place)
                names = f'"{pair[0].name}" and "{other.name}"'
                file.warn(place, f'{names} cannot be neighbours on link "{link.name}": {what}.')


def _warn_of_sessions(file: YamlFile, spec: TopologySpec, plan: Plan) -> None:
    for session in plan.bgp_sessions:
        names = session.local.node, session.remote.node
        one, other = (plan.nodes[name].bgp_neighbor(session) for name in names)
        if not (one and other and one.enabled and other.enabled):
            continue
        if one.password != other.password or (one.passive and other.passive):
            why = "their passwords differ" if one.password != other.password else "both are passive"
            blamed = max(names, key=lambda name: "bgp" in spec.nodes[name].agent)
            place = place_of_setting(spec, blamed, ("bgp", "neighbors"))
            file.warn(place, f'"{names[0]}" and "{names[1]}" cannot be BGP neighbours: {why}.')


def _warn_of_delay(file: YamlFile, index: int, link: Link, speakers: Sequence[_Speaker]) -> None:
    """A steady delay ends no BFD session, since the packets still arrive at their interval."""
    timers = [each.config.bfd for each in speakers if each.config.bfd.enabled and each.interface.bfd]
    detection_ms = max((bfd.interval_ms * bfd.multiplier for bfd in timers), default=0)
    if len(timers) > 1 and link.delay_ms and link.delay_ms >= detection_ms:
        file.warn(
            ("links", index, "delay_ms"),
            f"a delay of {link.delay_ms:g} ms outlasts BFD's detection time of {detection_ms} ms. A silent "
            f"neighbour is noticed only after {link.delay_ms + detection_ms:g} ms, and giving a running "
            "link this delay ends its sessions once.",
        )


def _warn_of_parallel_links(
    file: YamlFile,
    index: int,
    plan: Plan,
    speakers: Sequence[_Speaker],
    costs: dict[tuple[str, str], int | None],
) -> None:
    """FRR's IS-IS matches a neighbour's adjacencies to its links by their order, which a flap changes.

    `costs` gathers each router's cost on its first link to each neighbour.
    """
    for one, other in permutations(speakers, 2):
        cost = plan.nodes[one.name].cost_of(one.interface.name)
        if costs.setdefault((one.name, other.name), cost) != cost:
            file.warn(
                ("links", index),
                f'"{one.name}" and "{other.name}" are neighbours on several links of different cost. '
                "FRR's IS-IS may then take the dearer one, above all after a link has been down.",
            )
            return


def _mismatches(one: _Speaker, other: _Speaker, under_ospf: bool) -> Iterator[tuple[KeyPath, str]]:
    ours, theirs = one.config.security, other.config.security
    if ours.mode is not theirs.mode:
        yield ("security", "mode"), f"security.mode is {ours.mode} and {theirs.mode}"
    elif ours.keys and not (ours.keys[0] in theirs.keys and theirs.keys[0] in ours.keys):
        yield ("security",), "one does not accept the key and key_id that the other signs with"
    if not under_ospf:
        return
    for key in ("hello_interval", "dead_interval"):  # RFC 2328 §10.5
        first, second = getattr(one.config.ospf, key), getattr(other.config.ospf, key)
        if first != second:
            yield ("ospf", key), f"ospf.{key} is {first} and {second}"
    if one.interface.area != other.interface.area:
        yield ("interfaces",), "their interfaces are in different areas"
    if one.kind_of_area != other.kind_of_area:
        what = f"one takes the area for {one.kind_of_area}, and the other for {other.kind_of_area}"
        yield ("ospf", "areas"), what
    signs = {each.config.ospf.authentication_trailer for each in (one, other)}
    if len(signs) > 1 and Family.IPV6 in one.config.families and ours.mode is SecurityMode.HMAC_SHA256:
        yield ("ospf", "authentication_trailer"), "only one signs its OSPFv3 packets"
