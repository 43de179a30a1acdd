"""The shell commands that take a node from one set of fault states to another. Undoing twice is harmless."""

from __future__ import annotations

import shlex
from collections.abc import Callable, Iterator, Sequence

from router_lab.deploy import queues
from router_lab.failover.faults import steering
from router_lab.observe.daemons import UNITS
from router_lab.scenarios.states import BgpEdits, FaultState, FaultStates, How, Kind, Queue, Rule
from router_lab.topology import Interface, Link, Node, Plan

TABLE = "netdev routerlab_faults"
_ISIS_GROUPS = "01:80:c2:00:00:14, 01:80:c2:00:00:15, 09:00:2b:00:00:05"  # level 1, level 2, point-to-point
OF_SETTINGS = (Kind.COSTS, Kind.BGP)
"""The states that live in a daemon's memory."""
UNKNOWN = object()
"""The value of a state that may or may not have been set."""


def script(
    plan: Plan,
    node: Node,
    old: FaultStates,
    new: FaultStates,
    mac_of: Callable[[Interface], str],
    has_netem: Callable[[str], bool],
) -> list[str]:
    """The commands, in order. None if nothing differs. They print the time just before the first change."""

    def differs(kind: Kind, interface: str = "") -> bool:
        state = FaultState(kind, node.name, interface)
        return old.get(state) != new.get(state)

    commands = []
    links = [
        f"link set dev {own.name} {'down' if FaultState(Kind.SHUT, node.name, own.name) in new else 'up'}\n"
        for own in node.interfaces
        if differs(Kind.SHUT, own.name)
    ]
    if links:
        commands.append(f"printf %s {shlex.quote(''.join(links))} | ip -batch -")
    if differs(Kind.FILTER):
        commands.append(_filter(new.get(FaultState(Kind.FILTER, node.name), ()), mac_of))
    for own in node.interfaces:
        if differs(Kind.QUEUE, own.name):
            queue = new.get(FaultState(Kind.QUEUE, node.name, own.name), Queue())
            commands += _queue(own, plan.links[own.link], queue, has_netem)
    if commands or differs(Kind.DAEMON):
        commands.insert(0, steering.SAY_TIME)
    if node.runs_daemon:
        unit = UNITS[node.daemon]
        halt, costs, bgp, reset = (FaultState(k, node.name) for k in (Kind.DAEMON, *OF_SETTINGS, Kind.RESET))
        changes = list(_daemon(unit, halt in old, new.get(halt))) if differs(Kind.DAEMON) else []
        if (changed := [*filter(differs, OF_SETTINGS)]) and halt not in new:
            settings = steering.commands(node, changed, new.get(costs, {}), new.get(bgp, BgpEdits()))
            # A daemon that has just been started may not listen yet.
            changes += [f"change() {{ {each}; }}; change || {{ sleep 1; change; }}" for each in settings]
        is_leftover = UNKNOWN in map(old.get, (halt, costs, bgp)) and not new.keys() & {halt, costs, bgp}
        commands += [_recovery(unit, changes)] if is_leftover else changes
        if reset in new and differs(Kind.RESET):
            commands.append(steering.reset_command(node, new[reset]))
    return commands


def _recovery(unit: str, undoing: Sequence[str]) -> str:
    """Undo what a killed run left. An edit may since have named a daemon that is not there yet."""
    attempt = shlex.join(["sh", "-ec", "\n".join(undoing)])
    return f"! systemctl -q is-enabled {unit} 2>/dev/null || {attempt} || systemctl restart {unit}"


def _filter(rules: Sequence[Rule], mac_of: Callable[[Interface], str]) -> str:
    """One transaction that replaces the whole table."""
    lines = [f"add table {TABLE}", f"delete table {TABLE}", *([f"add table {TABLE}"] if rules else [])]
    for number, rule in enumerate(rules):
        tests = [f"ether saddr {mac_of(rule.sender)}"] if rule.sender else []
        way, device = ("egress", "oifname") if rule.on_isis_leaving else ("ingress", "iifname")
        if rule.on_isis_leaving:
            tests.append(f"ether daddr {{ {_ISIS_GROUPS} }}")
        if rule.percent < 100:
            tests.append(f"numgen random mod 10000 < {round(rule.percent * 100)}")
        if rule.for_ms:
            # The kernel ends the fault on time, however late the command that removes it comes.
            seconds, milliseconds = divmod(rule.for_ms, 1000)
            lasting = f'"{rule.interface}" timeout {seconds}s{milliseconds}ms'
            lines.append(f"add set {TABLE} s{number} {{ type ifname; flags timeout; }}")
            lines.append(f"add element {TABLE} s{number} {{ {lasting} }}")
            tests.append(f"{device} @s{number}")
        hook = f'type filter hook {way} device "{rule.interface}" priority 0;'
        lines.append(f"add chain {TABLE} c{number} {{ {hook} }}")
        lines.append(f"add rule {TABLE} c{number} {' '.join(tests)} drop")
    return shlex.join(["nft", "; ".join(lines)])


def _queue(own: Interface, link: Link, queue: Queue, has_netem: Callable[[str], bool]) -> Iterator[str]:
    """With no fault left, this is the link's own queue. Without netem, its delay is no part of that."""
    delay_ms = queue.delay_ms + (link.delay_ms if link.delay_ms and has_netem(own.node) else 0)
    mbps = min(filter(None, (queue.mbps, link.capacity_mbps)), default=None)
    yield f"tc qdisc del dev {own.name} root 2>/dev/null || true"
    yield from queues.commands(own.name, link.mtu, mbps, delay_ms)


def _daemon(unit: str, was_halted: bool, how: How | None) -> Iterator[str]:
    if how is How.KILL:
        # Within the second that the unit waits before it would start the daemon again.
        yield f"systemctl kill --signal=KILL {unit} || true"
    elif was_halted:
        yield f"systemctl kill --signal=CONT {unit} 2>/dev/null || true"
    if how in (How.STOP, How.KILL):
        yield f"systemctl stop {unit}"
    elif was_halted:
        yield f"systemctl start {unit}"
    if how is How.FREEZE:
        yield f"systemctl kill --signal=STOP {unit}"
