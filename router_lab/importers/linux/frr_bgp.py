"""What the statements of FRR's `router bgp` mean, with FRR's defaults for what they leave unsaid."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from ipaddress import IPv4Address, IPv4Network

from router_agent.core.policy_values import PrefixRange
from router_lab.importers import frr_defaults, policy
from router_lab.importers.addresses import address_of, in_family, prefix_of
from router_lab.importers.draft import SOURCES, Bgp, External, Neighbor
from router_lab.importers.linux.frr_policy import FILTERS, Policies
from router_lab.importers.linux.frr_text import Statement
from router_lab.importers.linux.machine import Machine
from router_lab.topology.families import Address, Family, Network, family_of, label
from router_lab.topology.values import read_as_number

_FAMILIES = {f"{family}{kind}": family for family in Family for kind in ("", " unicast")}
_FOR_ALL_FAMILIES = re.compile(
    r"(no )?(bgp (?!dampening)|timers |neighbor \S+ (remote-as|interface|peer-group|update-source"
    r"|password|timers|shutdown|passive|ttl-security|ebgp-multihop)( |$))"
)
_IMPLIED = re.compile(
    r"(router|exit|no (synchronization|auto-summary)|(no )?bgp (log-neighbor-changes|default show-\S+)"
    r"|bgp (deterministic-med|client-to-client reflection|fast-external-failover)"
    r"|neighbor \S+ (description|soft-reconfiguration|send-community|capability|enforce-first-as"
    r"|disable-connected-check|solo))( |$)"
)
_TIMING = re.compile(
    r"(no )?(timers|coalesce-time|update-delay|bgp (graceful-restart|route-map delay-timer|suppress-\S+)"
    r"|neighbor \S+ (timers|advertisement-interval|bfd|graceful-restart))"
)
_FLAGS = ("activate", "shutdown", "passive", "route-reflector-client", "next-hop-self", "default-originate")


@dataclass(slots=True)
class _Stated:
    """What the statements say of a neighbour or a peer group."""

    flags: dict[str, bool] = field(default_factory=dict)
    values: dict[str, str] = field(default_factory=dict)
    numbers: dict[str, int] = field(default_factory=dict)
    filters: dict[str, dict[str, str]] = field(default_factory=lambda: {"in": {}, "out": {}})

    def over(self, group: _Stated) -> _Stated:
        filters = {way: group.filters[way] | own for way, own in self.filters.items()}
        return _Stated(
            group.flags | self.flags, group.values | self.values, group.numbers | self.numbers, filters
        )


def is_of_bgp(statement: Statement) -> bool:
    return statement.block[:2] == ("router", "bgp") and len(statement.block) <= 3


def stated_as(statements: Sequence[Statement]) -> int | None:
    """FRR takes the first, and refuses another."""
    first = next((each.block[2] for each in statements if is_of_bgp(each) and each.block[2:]), "")
    try:
        return read_as_number(first)
    except ValueError:
        return None


class BgpReader:
    def __init__(self, machine: Machine, statements: Sequence[Statement], asn: int) -> None:
        self._machine, self._statements = machine, statements
        self._bgp = Bgp(asn, multipath=frr_defaults.BGP_PATHS, internal_multipath=frr_defaults.BGP_PATHS)
        self._bgp.is_frr = True
        self._neighbors: dict[str, _Stated] = defaultdict(_Stated)
        self._groups: set[str] = set()
        self._family = machine.family
        self._activates = self._family is Family.IPV4
        self._requires_policy, self._bgp.checks_networks = frr_defaults.bgp_checks(
            {each.words[1]: each.words[2] for each in statements if each.words[0] == "frr" and each.words[2:]}
        )

    def read(self) -> Bgp:
        family: Family | None = Family.IPV4  # of the statements that follow
        numbers = set()
        for statement in self._statements:
            match statement.words:
                case "router-id", stated if not statement.block and not self._bgp.router_id:
                    self._bgp.router_id = _router_id(stated)
                case _ if not is_of_bgp(statement):
                    pass
                case "address-family", *words:
                    if family := _FAMILIES.get(" ".join(words)):
                        self._machine.is_own(family)
                    elif statement.feature in (None, "BGP"):
                        self._machine.left_out(f"BGP: the address family {' '.join(words[:2])}")
                case ("exit-address-family",) | ("router", "bgp"):
                    family = Family.IPV4
                case "router", "bgp", number:
                    family = Family.IPV4
                    numbers.add(number)
                case _ if family and statement.feature in (None, "BGP"):  # `note_limits` names the others
                    if family is self._family or _FOR_ALL_FAMILIES.match(statement.text):
                        self._read_or_note(statement)
        if len(numbers) > 1:
            self._machine.left_out("BGP: a second AS on one router")
        policies = Policies(self._statements, self._bgp.asn, self._family)
        for name, own in self._neighbors.items():
            if name not in self._groups:
                group = self._neighbors.get(own.values.get("peer-group", ""), _Stated())
                self._add_neighbor(name, own.over(group), policies)
        self._bgp.router_id = self._bgp.router_id or _router_id(str(self._machine.highest_address))
        return self._bgp

    def _read_or_note(self, statement: Statement) -> None:
        """A note has only the first words, since the rest may be a secret."""
        is_on = statement.words[0] != "no"
        words = list(statement.words[not is_on :])
        try:
            match words:
                case "neighbor", name, *rest:
                    self._read_neighbor(name, is_on, rest)
                case _:
                    self._read(is_on, words)
        except ValueError:
            if not _IMPLIED.match(statement.text):
                shown = (
                    [words[0], *words[2:3]]
                    if words[:1] == ["neighbor"]
                    else words[: 2 + (words[:1] == ["bgp"])]
                )
                what = " ".join(shown if is_on else ["no", *shown])
                self._machine.left_out(
                    f'BGP: FRR statement "{what}"', harmless=bool(_TIMING.match(statement.text))
                )

    def _read(self, is_on: bool, words: list[str]) -> None:
        """Raises ValueError if it cannot be carried."""
        bgp = self._bgp
        match is_on, words:
            case _, ["bgp", "ebgp-requires-policy"]:
                self._requires_policy = is_on
            case _, ["bgp", "network", "import-check"]:
                bgp.checks_networks = is_on
            case _, ["bgp", "default", "ipv4-unicast" | "ipv6-unicast" as kind]:
                if self._machine.is_own(Family(kind.removesuffix("-unicast"))):
                    self._activates = is_on
            case _, ["bgp", "bestpath", "as-path", "multipath-relax"]:
                bgp.mixes_ases = is_on
            case _, ["bgp", "bestpath", "compare-routerid"]:
                bgp.compares_router_ids = is_on
            case True, ["bgp", "router-id", stated]:
                bgp.router_id = IPv4Address(stated)
            case True, ["bgp", "cluster-id", stated]:
                bgp.cluster_id = IPv4Address(int(stated) if stated.isdecimal() else stated)
            case True, ["bgp", "default", "local-preference", value]:
                bgp.local_pref = _number(value)
            case True, ["timers", "bgp", keepalive, hold]:
                bgp.timers = int(keepalive), int(hold)
            case True, ["maximum-paths", count]:
                bgp.multipath = _number(count, lowest=1)
            case True, ["maximum-paths", "ibgp", count]:
                bgp.internal_multipath = _number(count, lowest=1)
            case True, ["network", *prefix]:
                bgp.networks.append(_prefix(prefix, self._family))
            case True, ["aggregate-address", *rest]:
                bgp.aggregates[_prefix([word for word in rest if word != "summary-only"], self._family)] = (
                    "summary-only" in rest
                )
            case True, ["redistribute", source] if source in (*SOURCES, "ospf6"):
                self._machine.node.imports.setdefault("bgp", {})[source.removesuffix("6")] = External()
            case _:
                raise ValueError(words)

    def _read_neighbor(self, name: str, is_on: bool, words: list[str]) -> None:
        own = self._neighbors[name]
        match is_on, words:
            case True, ["peer-group"]:
                self._groups.add(name)
            case True, ["interface", *rest]:
                if rest := [word for word in rest if word != "v6only"]:
                    self._read_neighbor(name, is_on, rest)
            case _, [flag] if flag in _FLAGS:
                own.flags[flag] = is_on
            case True, ["shutdown", "message", *_]:
                own.flags["shutdown"] = True
            case _, ["ttl-security", "hops", _]:
                own.flags["ttl-security"] = is_on
            case True, ["ebgp-multihop", *_]:
                pass  # a session that needs it is not one that a lab plans
            case True, ["remote-as" | "peer-group" | "update-source" | "password" as key, value]:
                own.values[key] = value
            case True, ["timers", keepalive, hold] if keepalive.isdecimal():
                own.numbers |= {"keepalive": int(keepalive), "hold": int(hold)}
            case True, ["maximum-prefix", count, *rest] if "warning-only" in rest:
                own.numbers["maximum-prefix"] = 0
            case True, ["maximum-prefix", count, *rest]:
                own.numbers["maximum-prefix"], own.flags["force"] = _number(count, lowest=1), "force" in rest
            case True, [kind, listed, "in" | "out" as way] if kind in ("route-map", *FILTERS):
                own.filters[way][kind] = listed
            case _:
                raise ValueError(words)

    def _add_neighbor(self, name: str, stated: _Stated, policies: Policies) -> None:
        machine, flags, values, numbers = self._machine, stated.flags, stated.values, stated.numbers
        remote = values.get("remote-as", "")
        try:
            asn = (
                {"internal": self._bgp.asn, "external": None}[remote]
                if remote.isalpha()
                else read_as_number(remote)
            )
        except (ValueError, KeyError):
            machine.left_out("BGP: a neighbour with no AS", harmless=not remote)
            return
        if not (_address(name) or name in machine.ends):
            machine.left_out("BGP: a neighbour that is neither an address nor an interface")
            return
        neighbor = Neighbor(
            address=_address(name),
            end=machine.ends.get(name),
            asn=asn,
            source=self._source(values.get("update-source", "")),
            is_enabled=flags.get("activate", self._activates) and not flags.get("shutdown"),
            passive=flags.get("passive", False),
            is_client=flags.get("route-reflector-client", False),
            next_hop_self=flags.get("next-hop-self", False),
            default_originate=flags.get("default-originate", False),
            has_ttl_security=flags.get("ttl-security", False),
            password=values.get("password"),
            timers=(numbers["keepalive"], numbers["hold"]) if "hold" in numbers else None,
            max_prefixes=numbers.get("maximum-prefix") or None,
            counts_rejected=flags.get("force", False),
        )
        neighbor.import_, neighbor.export = (
            self._rules(stated.filters[way], policies, is_external=asn != self._bgp.asn)
            for way in ("in", "out")
        )
        if neighbor.default_originate:  # FRR sends that route past the filters
            default = policy.Match((PrefixRange(self._family.default_route, 0, 0),))
            neighbor.export = (policy.Rule(default, policy.ACCEPT), *neighbor.export)
        if not neighbor.address or machine.is_own(family_of(neighbor.address)):
            self._bgp.neighbors.append(neighbor)
        elif neighbor.is_enabled and {neighbor.import_, neighbor.export} != {policy.REJECT_ALL}:
            transport = label(family_of(neighbor.address))
            what = f"BGP: {label(self._family)} routes in a session between {transport} addresses"
            machine.if_in_use.left_out(what, machine.node.name)

    def _source(self, stated: str) -> Address | None:
        if end := self._machine.ends.get(stated):
            return end.address and end.address.ip
        return self._machine.node.loopback if stated == "lo" else _address(stated)

    def _rules(self, filters: dict[str, str], policies: Policies, is_external: bool) -> policy.Rules:
        if is_external and self._requires_policy and not filters:  # RFC 8212
            return policy.REJECT_ALL
        try:
            return policies.rules(filters)
        except policy.Inexpressible as error:
            self._machine.left_out(f"BGP: {error}")
            return policy.ACCEPT_ALL


def _address(text: str) -> Address | None:
    try:
        return address_of(text)
    except ValueError:
        return None


def _router_id(text: str) -> IPv4Address | None:
    return address if isinstance(address := _address(text), IPv4Address) else None


def _number(text: str, lowest: int = 0) -> int:
    if not lowest <= int(text) <= 0xFFFFFFFF:
        raise ValueError(text)
    return int(text)


def _prefix(words: Sequence[str], family: Family) -> Network:
    match words:
        case [prefix] if "/" in prefix:
            return in_family(family, prefix_of(prefix, strict=False))
        case [address, "mask", mask] | [address, mask]:
            return in_family(family, IPv4Network(f"{address}/{mask}", strict=False))
    raise ValueError(words)
