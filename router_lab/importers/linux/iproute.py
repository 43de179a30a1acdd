"""The commands `ip`, `ifconfig` and `route`. A word that is not known raises ValueError."""

from __future__ import annotations

from collections.abc import Collection
from ipaddress import IPv4Address, IPv4Interface, IPv4Network, IPv6Address, IPv6Interface, IPv6Network

from router_lab.importers.linux.machine import KernelRoute, Machine
from router_lab.importers.notes import feature_in

_DISCARDS = ("blackhole", "unreachable", "prohibit")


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


def _prefix(text: str) -> IPv4Network:
    return IPv4Network("0.0.0.0/0" if text in ("default", "0/0") else text)


def with_mask(address: str, mask: str | None) -> IPv4Interface:
    """With no mask at all, ifconfig and ifupdown take that of the address's class."""
    if "/" in address:
        return IPv4Interface(address)
    first = IPv4Address(address).packed[0]
    return IPv4Interface(f"{address}/{mask or (8 if first < 128 else 16 if first < 192 else 24)}")


def ip(machine: Machine, words: list[str]) -> None:
    what, verb, *rest = [word for word in words if word not in ("-4", "-6")]
    adds, replaces = "add".startswith(verb), verb in ("replace", "change")
    if "-6" in words or feature_in(" ".join(rest)) == "IPv6":
        if not (adds or replaces):
            raise ValueError(verb)
        _add_ipv6(machine, what, rest)
    elif "address".startswith(what) and (adds or replaces):
        given = _options(rest, ("local", "dev", "brd", "broadcast", "label"), bare="local")
        machine.add_address(given.get("dev", "?"), IPv4Interface(given.get("local")))
    elif "route".startswith(what) and (adds or replaces):
        _add_ip_route(machine, rest, replaces)
    elif "route".startswith(what) and "delete".startswith(verb) and rest:
        machine.delete_route(_prefix(_options(rest, ("via", "dev"), bare="to").get("to", "")))
    elif "link".startswith(what) and "set".startswith(verb):
        given = _options(rest, ("dev", "mtu", "address", "txqueuelen"), ["up"], bare="dev")
        _set_link(machine, given.get("dev", "?"), given)
    else:
        raise ValueError(what)


def _add_ipv6(machine: Machine, what: str, words: list[str]) -> None:
    """A topology has no key for IPv6, so only --as-is keeps it, as a command."""
    given = _options(words, ("via", "dev"), bare="to")
    device = f" dev {machine.port(given['dev'])}" if "dev" in given else ""
    if not machine.as_is or "%" in "".join(words):  # Python takes any text after a "%" for a zone
        raise ValueError(what)
    if "address".startswith(what) and device:
        command = f"address replace {IPv6Interface(given.get('to'))}"
    elif "route".startswith(what) and not (via := IPv6Address(given.get("via"))).is_link_local:
        # A link-local gateway would be made of a MAC address, which is not kept.
        command = f"route replace {IPv6Network(given.get('to', '').replace('default', '::/0'))} via {via}"
    else:
        raise ValueError(what)
    machine.node.startup.append(f"ip -6 {command}{device}")


def _add_ip_route(machine: Machine, words: list[str], replace: bool) -> None:
    first, *hops = " ".join(words).split(" nexthop ")
    given = _options(first.split(), ("to", "via", "dev", "metric", "proto"), _DISCARDS, bare="to")
    route = KernelRoute(_prefix(given.get("to", "")), int(given.get("metric", 0)))
    if hops:
        vias = [_options(hop.replace("weight 1 ", "").split(), ("via", "dev")).get("via") for hop in hops]
        machine.add_route(route, list(map(IPv4Address, vias)), replace=replace)
    else:
        _add_route(machine, route, given.get("via"), given, replace)


def _add_route(
    machine: Machine, route: KernelRoute, via: str | None, given: dict[str, str], replace: bool
) -> None:
    if via or given.keys() & {*_DISCARDS, "reject"}:
        machine.add_route(route, [IPv4Address(via) if via else None], replace=replace)
        return
    port = machine.port(given.get("dev", ""))
    end = machine.ends.get(port)
    if not (end and end.address and end.address.network == route.to):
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
        _add_ipv6(
            machine, "address", ["dev", port, *(word for word in rest if word not in ("inet6", "add", "up"))]
        )
        return
    given = _options(rest, ("netmask", "broadcast", "mtu", "ether"), ("up", "inet", "hw"), bare="local")
    if "local" in given:
        machine.add_address(port, with_mask(given["local"], given.get("netmask")))
    _set_link(machine, port, given)


def route(machine: Machine, words: list[str]) -> None:
    verb, *rest = ["gw" if word == "gateway" else word for word in words]
    if rest[-3:-2] == ["gw"] and rest[-1] in machine.ends:
        rest.insert(-1, "dev")
    given = _options(rest, ("netmask", "gw", "dev", "metric"), ("-net", "-host", "reject"), bare="to")
    to = _prefix(given.get("to", "") + (f"/{given['netmask']}" if "netmask" in given else ""))
    if verb == "add":
        # Unlike `ip route add`, this puts the new route before one that is there.
        _add_route(machine, KernelRoute(to, int(given.get("metric", 0))), given.get("gw"), given, True)
    elif verb in ("del", "delete"):
        machine.delete_route(to)
    else:
        raise ValueError(verb)
