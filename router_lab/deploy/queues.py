"""The commands that give an interface its rate limit and its delay, for the plan and for faults alike."""

from __future__ import annotations

from pathlib import Path

from router_lab.host import delay_line
from router_lab.topology import Interface, Link, Node, Plan

UNIT = "routerlab-queues.service"
NETEM_TRIAL = "unshare --net tc qdisc add dev lo root netem delay 1ms"
_DELAY_LINE = "/usr/local/lib/routerlab/delay_line.py"
_QUEUE_MS = 20
_ETHERNET_HEADER = 14


def commands(interface: str, mtu: int | None, mbps: float | None, delay_ms: float | None) -> list[str]:
    """For an interface that has no queue yet. The handles are fixed, so equal queues are listed alike."""
    add, found = f"tc qdisc add dev {interface}", []
    if delay_ms:
        found.append(f"{add} root handle 1: netem delay {round(delay_ms * 1000)}us limit 300000")
    if mbps:
        # 10 ms of traffic, and never less than two frames.
        burst = max(int(mbps * 1250), 4000, 2 * ((mtu or 0) + _ETHERNET_HEADER))
        bucket = f"rate {int(mbps * 1_000_000)}bit burst {burst} latency {_QUEUE_MS}ms"
        found.append(f"{add} {'parent 1:1' if delay_ms else 'root'} handle 2: tbf {bucket}")
    return found


def links_with_queues(plan: Plan, node: Node) -> dict[Interface, Link]:
    links = {own: plan.links[own.link] for own in node.interfaces}
    return {own: link for own, link in links.items() if link.capacity_mbps or link.delay_ms}


def wait_until_configured(interfaces: list[str]) -> str:
    """The command that waits for the addresses and routes of these interfaces, with or without carrier."""
    options = (f"--interface={name}:off" for name in interfaces)
    return " ".join(["/lib/systemd/systemd-networkd-wait-online", *options])


def boot_files(plan: Plan, node: Node, has_netem: bool) -> dict[str, str]:
    """The unit that makes the node's queues at each boot and removes them when it stops, by its path."""
    if not (links := links_with_queues(plan, node)):
        return {}
    files, steps = {}, [f"ExecStartPre={wait_until_configured([own.name for own in links])}"]
    for own, link in links.items():
        removals = [f"tc qdisc delete dev {own.name} root"]
        making = commands(own.name, link.mtu, link.capacity_mbps, link.delay_ms if has_netem else None)
        if link.delay_ms and not has_netem:
            files[_DELAY_LINE] = Path(delay_line.__file__).read_text()
            removals.append(f"tc qdisc delete dev {own.name} clsact")
            making.append(f"/usr/bin/python3 -IS {_DELAY_LINE} {own.name} {link.delay_ms}")
        steps += [f"{step}=-{each}" for step in ("ExecStartPre", "ExecStopPost") for each in removals]
        steps += [f"ExecStart={each}" for each in making]
    lines = [
        *("# Written by routerlab.", "[Unit]", "Description=The rate limits and delays of the lab's links"),
        *("After=systemd-networkd.service", "[Service]", "Type=oneshot", "RemainAfterExit=yes", *steps),
        *("[Install]", "WantedBy=multi-user.target", ""),
    ]
    return files | {f"/etc/systemd/system/{UNIT}": "\n".join(lines)}
