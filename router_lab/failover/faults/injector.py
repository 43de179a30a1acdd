"""Brings a running lab from one set of faults to another: for scenarios, grading and the dashboard alike."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from ipaddress import ip_address
from typing import Any, Self

from router_lab.deploy import reboot
from router_lab.deploy.queues import NETEM_TRIAL
from router_lab.errors import InputError, LabError
from router_lab.failover.faults import scripts, steering
from router_lab.failover.faults.journal import Journal
from router_lab.failover.faults.scripts import OF_SETTINGS, UNKNOWN
from router_lab.failover.faults.signals import uninterrupted
from router_lab.observe.daemons import READERS
from router_lab.observe.sessions import daemon_state
from router_lab.remote.host_client import HostClient
from router_lab.remote.parallel import run_all
from router_lab.remote.ssh import Hosts, output_of
from router_lab.scenarios import Fault, Scenario, failure_state_of
from router_lab.scenarios.faults import ends_of, states_of
from router_lab.scenarios.states import FaultState, FaultStates, How, Kind
from router_lab.topology import Interface, Node, Plan, Provider
from router_lab.topology.families import Address, Network

_TIME = re.compile(r"^\d+\.\d+$", re.MULTILINE)
_OUTSIDE = (Kind.POWER, Kind.BOOT, Kind.PLUG)  # the other states are set over SSH, and gone when a node boots


class Injector:
    """Use it in a `with`: entering undoes what a killed run left, and leaving undoes everything."""

    def __init__(
        self, plan: Plan, hosts: Hosts, host_client: HostClient, journal: Journal | None = None
    ) -> None:
        self._plan, self._hosts, self._host_client = plan, hosts, host_client
        self._journal = journal or Journal(plan.name)
        self._ends = {(own.node, own.name): own for node in plan.nodes.values() for own in node.interfaces}
        self._states: FaultStates = {}
        self._boots: dict[str, str] = {}
        self._mac_of = functools.cache(self._read_mac)
        self._controller_for = functools.cache(self._read_controller)
        self._has_netem = functools.cache(lambda node: hosts[node].run(NETEM_TRIAL).rc == 0)
        self.active: tuple[Fault, ...] = ()  # as the last `apply` was given them
        self.found_leftovers = False

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(self._journal.locked())
            self.resume(())
            self.apply(())
            self._lock = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self.apply(())

    def resume(self, faults: Sequence[Fault]) -> None:
        """Go on from an earlier process, which left these faults on purpose. All else in the journal is a
        leftover, which the next `apply` undoes. The caller must have locked the journal."""
        journaled = [state for state in self._journal.read() if self._exists(state)]
        self._states = dict.fromkeys(journaled, UNKNOWN)
        known = self._reachable(states_of(self._plan, faults), faults)
        self._states |= {state: known[state] for state in journaled if state in known}
        self.active, self.found_leftovers = tuple(faults), self._states != known

    def why_not(self, fault: Fault) -> str | None:
        """A sentence that says why this lab cannot have the fault, if it cannot."""
        states = sorted(states_of(self._plan, [fault]).items())
        return next(filter(None, (self._why_not(fault, *each) for each in states)), None)

    def require_possible(self, scenarios: Iterable[Scenario]) -> None:
        """Raises InputError with a line for each step that this lab cannot take."""
        refusals = [
            f"{step.origin or step.action}: {reason}"
            for scenario in scenarios
            for fault, step in scenario.first_steps.items()
            if (reason := self.why_not(fault))
        ]
        if refusals:
            raise InputError("\n".join(dict.fromkeys(refusals)))

    def _why_not(self, fault: Fault, state: FaultState, value: Any) -> str | None:
        node = state.node
        match state.kind:
            case Kind.SHUT | Kind.FILTER:
                ends = sorted(ends_of(fault), key=str)
                return next(filter(None, map(self._host_client.why_not_shut, ends)), None)
            case Kind.PLUG:
                return self._host_client.why_not_cut(self._ends[node, state.interface])
            case Kind.POWER:
                return self._host_client.why_not_power(node)
            case Kind.COSTS if self._plan.nodes[node].daemon not in READERS:
                return f'"{node}" runs a custom daemon, whose costs the lab cannot change while it runs.'
            case Kind.BGP:
                refusal = steering.why_not_edit(self._plan.nodes[node], value)
                return refusal or next(filter(None, map(self._why_not_announce, value.announced)), None)
            case Kind.RESET if self._plan.nodes[node].own_config:
                if self._bgp_peers(node).isdisjoint(map(str, value)):
                    return f'"{node}" has no BGP session with {" or ".join(sorted(map(str, value)))}.'
            case Kind.QUEUE if value.delay_ms and not self._has_netem(node):
                return (
                    f'the kernel of "{node}" has no netem, which "delay" needs. A container has the host\'s '
                    "kernel: try `sudo modprobe sch_netem`, or give the node `provider: qemu`."
                )
        return None

    def _why_not_announce(self, prefix: Network) -> str | None:
        """Every router may learn the prefix, and would then send its SSH packets into the lab."""
        for node in self._plan.routers if prefix.prefixlen else ():
            if node.provider is not Provider.CONTAINER and self._controller_for(node.name) in prefix:
                return f'{prefix} holds the address from which SSH reaches "{node.name}".'
        return None

    def _read_controller(self, name: str) -> Address:
        return ip_address(output_of(self._hosts[name], "echo $SSH_CLIENT").split()[0])

    def _bgp_peers(self, name: str) -> set[str]:
        """Their addresses. An unnumbered session may name only its interface."""
        node = self._plan.nodes[name]
        peers = {
            each.peer for each in daemon_state(node, self._hosts[name]).sessions if each.protocol == "BGP"
        }
        links = (self._plan.links[own.link] for own in node.interfaces if own.name in peers)
        return peers | {str(end.link_local) for link in links for end in link.ends}

    def adopt(self, fault: Fault) -> None:
        """Take over a fault that something else made, so that the next `apply` undoes it."""
        self._record(self._states | dict.fromkeys(states_of(self._plan, [fault]), UNKNOWN))

    def apply(self, faults: Sequence[Fault]) -> dict[str, float]:
        """Make exactly these faults exist. Returns when each node began its part, by that node's clock."""
        with uninterrupted():
            old, new = self._states, self._reachable(states_of(self._plan, faults), faults)
            self._record(
                {m: old[m] if old.get(m) == new.get(m) else UNKNOWN for m in old.keys() | new.keys()}
            )
            back = _off(old) - _off(new)
            run_all([partial(self._bring_back, name, old, new) for name in back])
            # A boot may have raised a cable's end, so its plug must be pulled again.
            old = {state: UNKNOWN if state.node in back else value for state, value in old.items()}
            began: dict[str, float] = {}
            run_all([*self._outside_jobs(old, new), *self._inside_jobs(old, new, began)])
            if (old and not new) or any(old[each] != new.get(each) for each in old if each.kind is Kind.BGP):
                run_all([partial(self._reopen, node) for node in self._with_prefix_limits(new)])
            self._record(new)
            self.active = tuple(faults)
            return began

    def _record(self, states: FaultStates) -> None:
        if states.keys() != self._states.keys() or not states:
            self._journal.write(states)
        self._states = states

    def _exists(self, state: FaultState) -> bool:
        return (
            (state.node, state.interface) in self._ends if state.interface else state.node in self._plan.nodes
        )

    def _reachable(self, wanted: FaultStates, faults: Sequence[Fault]) -> FaultStates:
        """The states that can be had now. The rest follow when the fault in their way is undone."""
        # Raising one end of a dead cable would mend another fault, or give a node with no power carrier.
        dead = {(end.node, end.name) for end in failure_state_of(faults).without_carrier(self._plan)}
        raisable = (state for state in self._states if state.kind in (Kind.SHUT, Kind.PLUG))
        states = wanted | {state: True for state in raisable if (state.node, state.interface) in dead}
        for state, how in wanted.items():
            if state.kind is Kind.DAEMON:
                states.pop(FaultState(Kind.RESET, state.node), None)
                for setting in (FaultState(kind, state.node) for kind in OF_SETTINGS):
                    states.pop(setting, None)
                    if how is How.FREEZE and setting in self._states:
                        states[setting] = self._states[setting]
            elif state.kind is Kind.POWER:
                states.pop(FaultState(Kind.BOOT, state.node), None)
        off = _off(states)
        return {
            state: value for state, value in states.items() if state.kind in _OUTSIDE or state.node not in off
        }

    def _bring_back(self, name: str, old: FaultStates, new: FaultStates) -> None:
        host = self._hosts[name]
        if FaultState(Kind.POWER, name) in old:
            self._host_client.set_power(name, on=True)
        reboot.wait_for_boot(host, name, self._boots.pop(name, None))
        if any(state.node == name for state in new):
            host.run("systemctl is-system-running --wait")  # or the boot would undo those states

    def _outside_jobs(self, old: FaultStates, new: FaultStates) -> Iterator[Callable[[], object]]:
        plugs: dict[tuple[str, bool], list[Interface]] = {}
        for state in sorted(old.keys() | new.keys()):
            if old.get(state) == new.get(state):
                continue
            if state.kind is Kind.PLUG:
                end = self._ends[state.node, state.interface]
                plugs.setdefault((end.link, state not in new), []).append(end)
            elif state.kind is Kind.POWER and state in new:
                yield partial(self._host_client.set_power, state.node, on=False)
            elif state.kind is Kind.BOOT and state in new:
                yield partial(self._reboot, state.node)
        for (_, up), ends in plugs.items():
            yield partial(self._host_client.set_carrier, ends, up)

    def _inside_jobs(
        self, old: FaultStates, new: FaultStates, began: dict[str, float]
    ) -> Iterator[Callable[[], object]]:
        def run(name: str, commands: list[str]) -> None:
            done = self._hosts[name].run("sh -ec %s", "\n".join(commands))
            if done.rc:
                cause = done.stderr.strip() or _TIME.sub("", done.stdout).strip()
                raise LabError(f"{name}: a fault could not be made or undone: {cause}")
            if said := _TIME.search(done.stdout):
                began[name] = float(said[0])

        for name in sorted({state.node for state in old.keys() | new.keys()} - _off(new)):
            node = self._plan.nodes[name]
            if commands := scripts.script(self._plan, node, old, new, self._mac_of, self._has_netem):
                yield partial(run, name, commands)

    def _with_prefix_limits(self, states: FaultStates) -> list[Node]:
        halted = _off(states) | {state.node for state in states if state.kind is Kind.DAEMON}
        return [
            node
            for node in self._plan.routers
            if steering.limited_neighbors(node) and node.name not in halted
        ]

    def _reopen(self, node: Node) -> None:
        """A session that a fault took over its prefix limit would stay down after the fault.

        A daemon that does not answer has just been started, and so has no such session.
        """
        command = steering.reset_command(node, steering.limited_neighbors(node), only_down=True)
        self._hosts[node.name].run("sh -c %s", command)

    def _reboot(self, name: str) -> None:
        self._boots[name] = reboot.begin(self._hosts[name])

    def learn_addresses(self, faults: Iterable[Fault]) -> None:
        """Ask now for the MAC addresses that these faults need. Later, their nodes may have no power."""
        for state, rules in states_of(self._plan, faults).items():
            for rule in rules if state.kind is Kind.FILTER else ():
                if rule.sender:
                    self._mac_of(rule.sender)

    def _read_mac(self, end: Interface) -> str:
        return output_of(self._hosts[end.node], "cat %s", f"/sys/class/net/{end.name}/address").strip()


def needs_root(plan: Plan, faults: Iterable[Fault]) -> bool:
    """Only a host can pull a plug or the power. All else is done over SSH."""
    return any(state.kind in (Kind.POWER, Kind.PLUG) for state in states_of(plan, faults))


def _off(states: FaultStates) -> set[str]:
    return {state.node for state in states if state.kind in (Kind.POWER, Kind.BOOT)}
