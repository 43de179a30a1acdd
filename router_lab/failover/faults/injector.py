"""Brings a running lab from one set of faults to another."""

from __future__ import annotations

import functools
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Self

from router_lab.errors import LabError
from router_lab.failover.faults import scripts
from router_lab.failover.faults.journal import Journal
from router_lab.failover.faults.states import INSIDE, UNKNOWN, FaultState, Kind, Marks, marks_of
from router_lab.observe.convergence import mismatches_after
from router_lab.observe.daemons import READERS
from router_lab.remote.host_client import HostClient
from router_lab.remote.ssh import Hosts, Unreachable, output_of
from router_lab.scenarios import Cost, Cut, Delay, Drop, Fault, How, Lose, PowerOff, Shut, failure_state_of
from router_lab.scenarios.faults import ends_of
from router_lab.topology import Interface, Plan

_BOOT_ID = "cat /proc/sys/kernel/random/boot_id"
_BOOT_SECONDS = 300


class Injector:
    """Use it in a `with`: entering undoes what a killed run left, and leaving undoes everything."""

    def __init__(
        self, plan: Plan, hosts: Hosts, hardware: HostClient, journal: Journal | None = None
    ) -> None:
        self._plan, self._hosts, self._hardware = plan, hosts, hardware
        self._journal = journal or Journal(plan.name)
        self._ends = {(own.node, own.name): own for node in plan.nodes.values() for own in node.interfaces}
        self._marks: Marks = {}
        self._boots: dict[str, str] = {}
        self._mac_of = functools.cache(self._read_mac)
        self._has_netem = functools.cache(lambda node: hosts[node].run(scripts.NETEM_TRIAL).rc == 0)
        self.found_leftovers = False

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(self._journal.locked())
            self._marks = {mark: UNKNOWN for mark in self._journal.read() if self._exists(mark)}
            self.found_leftovers = bool(self._marks)
            self.apply(())
            self._lock = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self.apply(())

    def why_not(self, fault: Fault) -> str | None:
        """A sentence that says why this lab cannot have the fault, if it cannot."""
        reasons: Iterable[str | None] = ()
        match fault:
            case Shut() | Drop() | Lose():
                reasons = map(self._hardware.why_not_shut, sorted(ends_of(fault), key=str))
            case Cut():
                reasons = map(self._hardware.why_not_cut, sorted(fault.ends, key=str))
            case PowerOff():
                reasons = [self._hardware.why_not_power(fault.node)]
            case Cost():
                reasons = (
                    f'"{node}" runs a custom daemon, whose costs the lab cannot change while it runs.'
                    for node in sorted({end.node for end in fault.ends})
                    if self._plan.nodes[node].daemon not in READERS
                )
            case Delay():
                reasons = (
                    f'the kernel of "{node}" has no netem, which "delay" needs. A container has the host\'s '
                    "kernel: try `sudo modprobe sch_netem`, or give the node `provider: qemu`."
                    for node in sorted({end.node for end in fault.ends})
                    if not self._has_netem(node)
                )
        return next(filter(None, reasons), None)

    def apply(self, faults: Sequence[Fault]) -> dict[str, float]:
        """Make exactly these faults exist. Returns when each node began its part, by that node's clock."""
        with _uninterrupted():
            old, new = self._marks, self._reachable(marks_of(self._plan, faults), faults)
            self._record(
                {m: old[m] if old.get(m) == new.get(m) else UNKNOWN for m in old.keys() | new.keys()}
            )
            back = _off(old) - _off(new)
            _at_once([partial(self._bring_back, name, old, new) for name in back])
            # A boot may have raised a cable's end, so its plug must be pulled again.
            old = {mark: UNKNOWN if mark.node in back else value for mark, value in old.items()}
            began: dict[str, float] = {}
            _at_once([*self._outside_jobs(old, new), *self._inside_jobs(old, new, began)])
            self._record(new)
            return began

    def _record(self, marks: Marks) -> None:
        if marks.keys() != self._marks.keys() or not marks:
            self._journal.write(marks)
        self._marks = marks

    def _exists(self, mark: FaultState) -> bool:
        return (mark.node, mark.interface) in self._ends if mark.interface else mark.node in self._plan.nodes

    def _reachable(self, wanted: Marks, faults: Sequence[Fault]) -> Marks:
        """The marks that can be had now. The rest follow when the fault in their way is undone."""
        # Raising one end of a dead cable would mend another fault, or give a node with no power carrier.
        dead = {(end.node, end.name) for end in failure_state_of(faults).without_carrier(self._plan)}
        raisable = (mark for mark in self._marks if mark.kind in (Kind.SHUT, Kind.PLUG))
        marks = wanted | {mark: True for mark in raisable if (mark.node, mark.interface) in dead}
        for mark, how in wanted.items():
            if mark.kind is Kind.DAEMON:
                costs = FaultState(Kind.COSTS, mark.node)
                marks.pop(costs, None)
                if how is How.FREEZE and costs in self._marks:
                    marks[costs] = self._marks[costs]
            elif mark.kind is Kind.POWER:
                marks.pop(FaultState(Kind.BOOT, mark.node), None)
        off = _off(marks)
        return {
            mark: value for mark, value in marks.items() if mark.kind not in INSIDE or mark.node not in off
        }

    def _bring_back(self, name: str, old: Marks, new: Marks) -> None:
        host = self._hosts[name]
        if FaultState(Kind.POWER, name) in old:
            self._hardware.set_power(name, on=True)
        before = self._boots.pop(name, None)

        def has_booted() -> list[str]:
            host.backend.close()
            return [] if output_of(host, _BOOT_ID) != before else [f"{name} did not reboot."]

        if mismatches := mismatches_after(_BOOT_SECONDS, has_booted):
            raise LabError(mismatches[0])
        if any(mark.node == name for mark in new):
            host.run("systemctl is-system-running --wait")  # or the boot would undo those marks

    def _outside_jobs(self, old: Marks, new: Marks) -> Iterator[Callable[[], object]]:
        plugs: dict[tuple[str, bool], list[Interface]] = {}
        for mark in sorted(old.keys() | new.keys()):
            if old.get(mark) == new.get(mark):
                continue
            if mark.kind is Kind.PLUG:
                end = self._ends[mark.node, mark.interface]
                plugs.setdefault((end.link, mark not in new), []).append(end)
            elif mark.kind is Kind.POWER and mark in new:
                yield partial(self._hardware.set_power, mark.node, on=False)
            elif mark.kind is Kind.BOOT and mark in new:
                yield partial(self._reboot, mark.node)
        for (_, up), ends in plugs.items():
            yield partial(self._hardware.set_carrier, ends, up)

    def _inside_jobs(self, old: Marks, new: Marks, began: dict[str, float]) -> Iterator[Callable[[], object]]:
        def run(name: str, commands: list[str]) -> None:
            done = self._hosts[name].run("sh -ec %s", "\n".join(["date +%s.%N", *commands]))
            if done.rc:
                cause = done.stderr.strip() or done.stdout.partition("\n")[2].strip()
                raise LabError(f"{name}: a fault could not be made or undone: {cause}")
            began[name] = float(done.stdout.partition("\n")[0])

        for name in sorted({mark.node for mark in old.keys() | new.keys()} - _off(new)):
            if commands := scripts.script(self._plan, self._plan.nodes[name], old, new, self._mac_of):
                yield partial(run, name, commands)

    def _reboot(self, name: str) -> None:
        boot = output_of(self._hosts[name], _BOOT_ID)
        with suppress(Unreachable):  # it may be gone before it has answered
            output_of(self._hosts[name], "systemctl --no-block reboot")
        self._boots[name] = boot

    def learn_addresses(self, faults: Iterable[Fault]) -> None:
        """Ask now for the MAC addresses that these faults need. Later, their nodes may have no power."""
        for mark, rules in marks_of(self._plan, list(faults)).items():
            for rule in rules if mark.kind is Kind.FILTER else ():
                if rule.sender:
                    self._mac_of(rule.sender)

    def _read_mac(self, end: Interface) -> str:
        return output_of(self._hosts[end.node], "cat %s", f"/sys/class/net/{end.name}/address").strip()


def _off(marks: Marks) -> set[str]:
    return {mark.node for mark in marks if mark.kind in (Kind.POWER, Kind.BOOT)}


def _at_once(jobs: Sequence[Callable[[], object]]) -> None:
    """Every job runs to its end, whatever becomes of the others."""
    with ThreadPoolExecutor(max(1, len(jobs))) as pool:
        results = [pool.submit(job) for job in jobs]
    for result in results:
        result.result()


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ctrl-C takes effect afterwards, so that it can never cut the undoing short."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    pending = []
    before = signal.signal(signal.SIGINT, lambda number, _: pending.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
    if pending:
        signal.raise_signal(signal.SIGINT)
