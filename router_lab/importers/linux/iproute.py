"""The commands `ip`, `ifconfig` and `route`. A word that is not known raises ValueError."""

from __future__ import annotations

from collections.abc import Collection
from ipaddress import IPv4Address, IPv4Interface

from router_lab.importers.addresses import address_of, in_family, interface_of, prefix_of
from router_lab.importers.linux.machine import Hop, KernelRoute, Machine
from router_lab.topology.families import Family, InterfaceAddress, Network, default_route, family_of

_DISCARDS = ("blackhole", "unreachable", "prohibit")
_OF_THE_FAMILY = ("-4", "-6", "-A", "inet", "inet6")  # in `route`


def _options(
    words: list[str], valued: Collection[str], flags: Collection[str] = (), bare: str = ""
) -> dict[str, str]:
    """Keywords with their values. One word that is no keyword is the value of `bare`."""
    found: dict[str, str] = {}
    rest = iter(words)
    for word in rest:
        key, value = (word, next(rest, "")) if word in valued else (word if word in flags else bare, word)
        if not (key and value) or key in found:
            raise ValueError(word)
        found[key] = value
    return found


def _prefix(text: str, family: Family) -> Network:
    """`family` is that of "default". In IPv6 the kernel overlooks host bits."""
    return default_route(family) if text in ("default", "0/0") else prefix_of(text, strict=":" not in text)


def _family(words: list[str]) -> Family:
    return Family.IPV6 if any(word in ("-6", "inet6") or ":" in word for word in words) else Family.IPV4


def with_mask(address: str, mask: str | None) -> InterfaceAddress:
    """With no mask at all, ifconfig and ifupdown take that of the address's class."""
    if "/" in address:
        return interface_of(address)
    if ":" in address:
        return interface_of(f"{address}/{mask or 128}")
    first = IPv4Address(address).packed[0]
    return IPv4Interface(f"{address}/{mask or (8 if first < 128 else 16 if first < 192 else 24)}")


def ip(machine: Machine, words: list[str]) -> None:
    what, verb, *rest = [word for word in words if word not in ("-4", "-6")]
    adds, replaces = "add".startswith(verb), verb in ("replace", "change")
    if "address".startswith(what) and (adds or replaces):
        given = _options(rest, ("local", "dev", "brd", "broadcast", "label"), ["nodad"], bare="local")
        machine.add_address(given.get("dev", "?"), interface_of(given.get("local", "")))
    elif "route".startswith(what) and (adds or replaces):
        _add_ip_route(machine, rest, _family(words), replaces)
    elif "route".startswith(what) and "delete".startswith(verb) and rest:
        machine.delete_route(_prefix(_options(rest, ("via", "dev"), bare="to").get("to", ""), _family(words)))
    elif "link".startswith(what) and "set".startswith(verb):
        given = _options(rest, ("dev", "mtu", "address", "txqueuelen"), ["up"], bare="dev")
        _set_link(machine, given.get("dev", "?"), given)
    else:
        raise ValueError(what)


def _add_ip_route(machine: Machine, words: list[str], family: Family, replace: bool) -> None:
    first, *hops = " ".join(words).split(" nexthop ")
    given = _options(first.split(), ("to", "via", "dev", "metric", "proto"), _DISCARDS, bare="to")
    route = KernelRoute(_prefix(given.get("to", ""), family), int(given.get("metric", 0)))
    if hops:
        each = (_options(hop.replace("weight 1 ", "").split(), ("via", "dev")) for hop in hops)
        vias = [Hop(address_of(hop.get("via", "")), hop.get("dev", "")) for hop in each]
        machine.add_route(route, vias, replace=replace)
    else:
        _add_route(machine, route, given.get("via"), given, replace)


def _add_route(
    machine: Machine, route: KernelRoute, via: str | None, given: dict[str, str], replace: bool
) -> None:
    if via or given.keys() & {*_DISCARDS, "reject"}:
        machine.add_route(
            route, [Hop(address_of(via) if via else None, given.get("dev", ""))], replace=replace
        )
        return
    port = machine.port(given.get("dev", ""))
    end = machine.ends.get(port)
    if machine.is_own(family_of(route.to)) and not (end and end.address and end.address.network == route.to):
        command = f"ip route replace {route.to} dev {port} metric {route.metric}"
        machine.beyond_topology(f"the route to {route.to}, which has no gateway", command)


def _set_link(machine: Machine, port: str, given: dict[str, str]) -> None:
    if "mtu" in given and port in machine.ends:
        machine.ends[port].mtu = int(given["mtu"])
    if given.keys() & {"address", "ether"}:
        machine.left_out("MAC addresses", harmless=True)


def ifconfig(machine: Machine, words: list[str]) -> None:
    port, *rest = words
    if "add" in rest:
        (address,) = (word for word in rest if word not in ("inet6", "add", "up"))
        machine.add_address(port, in_family(Family.IPV6, interface_of(address)))
        return
    given = _options(rest, ("netmask", "broadcast", "mtu", "ether"), ("up", "inet", "hw"), bare="local")
    if "local" in given:
        machine.add_address(port, with_mask(given["local"], given.get("netmask")))
    _set_link(machine, port, given)


def route(machine: Machine, words: list[str]) -> None:
    verb, *rest = ["gw" if word == "gateway" else word for word in words if word not in _OF_THE_FAMILY]
    if rest[-3:-2] == ["gw"] and rest[-1] in machine.ends:
        rest.insert(-1, "dev")
    given = _options(rest, ("netmask", "gw", "dev", "metric"), ("-net", "-host", "reject"), bare="to")
    to = _prefix(given.get("to", "") + (f"/{given['netmask']}" if "netmask" in given else ""), _family(words))
    if verb == "add":
        # Unlike `ip route add`, this puts the new route before one that is there.
        _add_route(machine, KernelRoute(to, int(given.get("metric", 0))), given.get("gw"), given, True)
    elif verb in ("del", "delete"):
        machine.delete_route(to)
    else:
        raise ValueError(verb)
