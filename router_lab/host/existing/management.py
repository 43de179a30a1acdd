"""How an SSH connection arrives at this machine. `connection` is that session's $SSH_CONNECTION."""

from __future__ import annotations

from collections.abc import Iterable
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address, ip_network
from pathlib import Path

from router_lab.host.programs import HostError, ip_json


def _ends(connection: str) -> tuple[IPv4Address | IPv6Address, IPv4Address | IPv6Address]:
    """The client's address and the server's."""
    try:
        client, _, server, _ = (word.partition("%")[0] for word in connection.split())
        return ip_address(client), ip_address(server)
    except ValueError:
        raise HostError(
            "sshd does not say where SSH comes from, so no interface is safe to change."
        ) from None


def interfaces(connection: str) -> set[str]:
    """The interfaces that the connection needs, and those below any bridge, bond or VLAN among them."""
    client, server = _ends(connection)
    if server.is_loopback:
        return set()
    devices = ip_json("address")
    needed = {
        device["ifname"]
        for device in devices
        if any(ip_address(each["local"]) == server for each in device["addr_info"])
    }
    if not client.is_link_local:
        needed |= {route["dev"] for route in ip_json("route", "get", str(client))}
    for _ in devices:
        needed |= {device["ifname"] for device in devices if device.get("master") in needed}
        needed |= {device["link"] for device in devices if device["ifname"] in needed and device.get("link")}
    return needed


def capturing_prefix(connection: str, prefixes: Iterable[str]) -> IPv4Network | IPv6Network | None:
    """A prefix whose route would draw the replies to the SSH client into the lab."""
    client, _ = _ends(connection)
    if client.is_loopback or (client.version == 6 and client.is_link_local):
        return None
    present = ip_json("route", "get", "fibmatch", str(client))[0]["dst"]
    length = 0 if present == "default" else ip_network(present).prefixlen
    return next(
        (each for each in map(ip_network, prefixes) if client in each and each.prefixlen >= length), None
    )


def autoconfigured_interfaces() -> set[str]:
    """Those with routes from router advertisements, which Linux would drop if it began to forward IPv6."""
    routes = ip_json("-6", "route", "show", "proto", "ra")
    names = {hop["dev"] for route in routes for hop in route.get("nexthops", [route])}
    return {name for name in names if Path("/proc/sys/net/ipv6/conf", name, "accept_ra").read_text() == "1\n"}
