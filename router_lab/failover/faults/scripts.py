"""The shell commands that take a node from one set of fault states to another. Undoing twice is harmless."""

from __future__ import annotations

import shlex
from collections.abc import Callable, Iterator, Sequence

from router_lab.observe.daemons import UNITS, reader_of
from router_lab.scenarios.states import FaultState, FaultStates, How, Kind, Queue, Rule
from router_lab.topology import Interface, Node, Plan

TABLE = "netdev routerlab_faults"
NETEM_TRIAL = "unshare --net tc qdisc add dev lo root netem delay 1ms"
_QUEUE_MS = 20
UNKNOWN = object()
"""The value of a state that may or may not have been set."""


def script(
    plan: Plan, node: Node, old: FaultStates, new: FaultStates, mac_of: Callable[[Interface], str]
) -> list[str]:
    """The commands, in order. None if nothing differs."""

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
            commands += _queue(own.name, queue, plan.links[own.link].capacity_mbps)
    if node.routing:
        unit = UNITS[node.daemon]
        halt, costs = FaultState(Kind.DAEMON, node.name), FaultState(Kind.COSTS, node.name)
        changes = list(_daemon(unit, halt in old, new.get(halt))) if differs(Kind.DAEMON) else []
        if differs(Kind.COSTS) and halt not in new:
            setting = reader_of(node).costs_command(new.get(costs, {}))
            # A daemon that has just been started may not listen yet.
            changes.append(f"sh -ec {shlex.quote(setting)} || {{ sleep 1; {setting}; }}")
        is_leftover = UNKNOWN in (old.get(halt), old.get(costs)) and not new.keys() & {halt, costs}
        commands += [_recovery(unit, changes)] if is_leftover else changes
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
        if rule.percent < 100:
            tests.append(f"numgen random mod 10000 < {round(rule.percent * 100)}")
        if rule.for_ms:
            # The kernel ends the fault on time, however late the command that removes it comes.
            seconds, milliseconds = divmod(rule.for_ms, 1000)
            lasting = f'"{rule.interface}" timeout {seconds}s{milliseconds}ms'
            lines.append(f"add set {TABLE} s{number} {{ type ifname; flags timeout; }}")
            lines.append(f"add element {TABLE} s{number} {{ {lasting} }}")
            tests.append(f"iifname @s{number}")
        hook = f'type filter hook ingress device "{rule.interface}" priority 0;'
        lines.append(f"add chain {TABLE} c{number} {{ {hook} }}")
        lines.append(f"add rule {TABLE} c{number} {' '.join(tests)} drop")
    return shlex.join(["nft", "; ".join(lines)])


def _queue(interface: str, queue: Queue, capacity_mbps: float | None) -> Iterator[str]:
    """With no fault left, this is the token bucket of templates/interface.network.j2, or nothing."""
    qdisc = f"tc qdisc add dev {shlex.quote(interface)}"
    yield f"tc qdisc del dev {shlex.quote(interface)} root 2>/dev/null || true"
    if queue.delay_ms:
        yield f"{qdisc} root handle 1: netem delay {round(queue.delay_ms * 1000)}us limit 300000"
    if mbps := min(filter(None, (queue.mbps, capacity_mbps)), default=None):
        bucket = f"rate {int(mbps * 1_000_000)}bit burst {max(int(mbps * 1250), 4000)} latency {_QUEUE_MS}ms"
        yield f"{qdisc} {'parent 1:1' if queue.delay_ms else 'root'} tbf {bucket}"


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
