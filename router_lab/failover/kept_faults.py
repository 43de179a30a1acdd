"""Faults that outlast the process that made them, for the module `lab_fault`. The journal lists them."""

from __future__ import annotations

import time
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from typing import Any

from router_lab.errors import InputError
from router_lab.failover.faults import Injector
from router_lab.failover.faults.journal import Journal, KeptFault
from router_lab.failover.faults.signals import interruptible
from router_lab.failover.reference import forget_reference
from router_lab.failover.results import StepResult
from router_lab.failover.runner import Runner
from router_lab.files.validation import fold_keys
from router_lab.remote.host_client import HostClient
from router_lab.remote.ssh import Hosts
from router_lab.scenarios import Change, Cost, Fault, Scenario
from router_lab.scenarios.faults import FAULTS
from router_lab.scenarios.load import ALL, load_step
from router_lab.topology import Plan

_CALLER = "lab_fault"
_OF_MEASURING = ("wait", "watch_ms", "expect", "flows", "rate", "settle_ms", "strict")
_TIMED = ("for_ms", "flap", "wait", "reboot", "reset")  # a step with one of these does something each time


@dataclass(frozen=True, slots=True)
class Outcome:
    changed: bool
    before: list[str]  # the faults, in words
    after: list[str]
    step: StepResult | None = None
    warnings: tuple[str, ...] = ()


@dataclass
class KeptFaults:
    plan: Plan
    sudo_password: str = field(default="", repr=False)
    patience: float = 0
    measure: bool = True
    _words: dict[Fault, str] = field(default_factory=dict)

    def ensure(self, keys: Mapping[str, Any], *, present: bool, dry_run: bool = False) -> Outcome:
        """Make a step's faults exist, or not exist. With no fault in `keys`, `present=False` ends all."""
        if not self.measure and (idle := [key for key in _OF_MEASURING if key in keys]):
            raise InputError(f'{_CALLER}: "{idle[0]}" has no meaning with `measure: false`.')
        journal = Journal(self.plan.name)
        with Hosts(self.plan) as hosts, nullcontext() if dry_run else journal.locked():
            injector = Injector(self.plan, hosts, HostClient(self.plan, self.sudo_password), journal)
            old = self._resolved(journal.kept())
            injector.resume(tuple(old))
            scenario, new = self._adding(keys, old) if present else self._removing(keys, old)
            injector.require_possible([scenario] if present else [])
            acts = new != old or any(key in group for group in _groups(keys) for key in _TIMED)
            outcome = Outcome(
                acts or injector.found_leftovers,
                [self._words[fault] for fault in old],
                [self._words[fault] for fault in new],
                warnings=(*scenario.warnings, *self._unmatched(keys, present, old, new)),
            )
            if dry_run or not outcome.changed:
                return outcome
            # A fault is undone even if nothing could be measured, and that of a failed step is not left.
            left = {fault: kept for fault, kept in old.items() if fault in new}
            with interruptible():
                try:
                    injector.apply(tuple(old))
                    result = self._take(scenario, hosts, injector)
                    left = left if result and not result.passed else new
                finally:
                    injector.apply(tuple(left))
                    journal.write(journal.read(), list(left.values()))
            return replace(outcome, step=result, after=[self._words[fault] for fault in left])

    def _take(self, scenario: Scenario, hosts: Hosts, injector: Injector) -> StepResult | None:
        if self.measure:
            with Runner(self.plan, hosts, injector, self.patience) as runner:
                return runner.take_step(scenario)
        if not injector.active:  # the network may have been edited since it was last seen healthy
            forget_reference(self.plan.name)
        for change in scenario.steps[0].changes:
            time.sleep(change.after_ms / 1000)
            injector.apply(change.active)
        return None

    def _resolved(self, listed: Iterable[KeptFault]) -> dict[Fault, KeptFault]:
        """Two kinds are left out: a fault that only cancels another, which has no meaning alone, and one
        that an edited topology has no place for, which so becomes a leftover."""
        found: dict[Fault, KeptFault] = {}
        for kept in listed:
            with suppress(InputError):
                (step,) = load_step({kept.key: kept.value}, self.plan, (), _CALLER).steps
                self._words |= dict.fromkeys(step.active, step.action)
                found |= dict.fromkeys(step.active, kept)
        return found

    def _adding(
        self, keys: Mapping[str, Any], old: dict[Fault, KeptFault]
    ) -> tuple[Scenario, dict[Fault, KeptFault]]:
        if "restore" in keys:
            if mixed := [key for key in (*FAULTS, "together", *_TIMED) if key in keys]:
                raise InputError(f'{_CALLER}: "restore" and "{mixed[0]}" cannot be in one task.')
            return self._removing(keys, old)
        unnamed = {key: value for key, value in keys.items() if key != "name"}
        scenario = load_step(unnamed, self.plan, old, _CALLER)
        (step,) = scenario.steps
        named = self._resolved(_single_faults(keys))
        outdated = {
            fault for fault in old if fault not in named and any(_replaces(each, fault) for each in named)
        }
        # A fault that is there already is not made a second time: two delays would add up.
        changes = tuple(
            replace(
                change, active=tuple(each for each in dict.fromkeys(change.active) if each not in outdated)
            )
            for change in step.changes
        )
        new = {fault: old.get(fault) or named[fault] for fault in changes[-1].active}
        for fault in new.keys() & named.keys():
            new[fault] = new[fault]._replace(names=sorted({*new[fault].names, *named[fault].names}))
        return replace(scenario, steps=(replace(step, changes=changes),)), new

    def _unmatched(
        self, keys: Mapping[str, Any], present: bool, old: Collection[Fault], new: Collection[Fault]
    ) -> Iterator[str]:
        """A second run must pass, so a misspelt name cannot be an error."""
        if (not present or "restore" in keys) and old and len(old) == len(new):
            left = "; ".join(self._words[fault] for fault in old)
            yield f"{_CALLER} found nothing to undo. The lab still has: {left}."

    def _removing(
        self, keys: Mapping[str, Any], old: dict[Fault, KeptFault]
    ) -> tuple[Scenario, dict[Fault, KeptFault]]:
        of_faults = {key: keys[key] for key in (*FAULTS, "together", *_TIMED) if key in keys}
        if of_faults:
            load_step(of_faults, self.plan, (), _CALLER)  # a misspelt fault must not pass for an absent one
        named = self._resolved(_single_faults(keys))
        names = keys.get("restore") or [*filter(None, [keys.get("name")])]
        is_all = ALL in map(str.lower, names) or not (of_faults or names)
        new = {f: kept for f, kept in old.items() if not (is_all or f in named or {*kept.names} & {*names})}
        measuring = {key: value for key, value in keys.items() if key not in (*of_faults, "name")}
        scenario = load_step({**measuring, "restore": ALL}, self.plan, (), _CALLER)
        action = "restore " + (" + ".join(self._words[fault] for fault in old if fault not in new) or ALL)
        step = replace(scenario.steps[0], action=action, changes=(Change(0, tuple(new)),))
        return replace(scenario, steps=(step,)), new


def _replaces(later: Fault, earlier: Fault) -> bool:
    """An interface has one cost. All other faults add up."""
    return isinstance(later, Cost) and isinstance(earlier, Cost) and earlier.ends <= later.ends


def _groups(keys: Mapping[str, Any]) -> Iterator[Mapping[str, Any]]:
    return map(fold_keys, [keys, *keys.get("together", ())])


def _single_faults(keys: Mapping[str, Any]) -> Iterator[KeptFault]:
    for group in _groups(keys):
        yield from (
            KeptFault([*filter(None, [keys.get("name")])], key, group[key])
            for key in FAULTS
            if group.get(key)
        )
