"""Reads a scenario file, and resolves it against a plan."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from ipaddress import IPv4Network, IPv6Network
from pathlib import Path
from typing import Any

from router_agent.config.problems import did_you_mean
from router_lab.files.validation import validate
from router_lab.files.yaml_file import KeyPath, YamlFile
from router_lab.scenarios.faults import FAULTS, Context, Fault, Shut, in_effect, is_predictable
from router_lab.scenarios.places import NotInPlan, find_ends, find_node, require_family
from router_lab.scenarios.scenario import (
    Change,
    Figure,
    Flow,
    Scenario,
    Step,
    Transport,
    default_flows,
    default_mbps,
    default_rate,
)
from router_lab.scenarios.schema import (
    MAX_FLOWS,
    MAX_MBPS,
    FaultsSpec,
    FlapSpec,
    FlowSpec,
    ScenarioSpec,
    StepSpec,
)
from router_lab.topology import Interface, Link, Node, Plan

ALL = "all"
UNPREDICTABLE_WATCH_MS = 2000  # no route has to change, so convergence cannot end such a step
MAX_PACKETS = 50_000  # a second, in all flows together
MAX_PACKETS_A_STEP = 5_000_000  # each is kept in memory until the step ends
MAX_TRANSFERS = 20
_OTHER_ACTIONS = ("flap", "wait", "restore")
_OF_THE_SCENARIO = ("flows", "rate", "settle_ms", "strict")


def load_scenario(path: str | os.PathLike[str], plan: Plan) -> Scenario:
    """Raises InputError, which names the line of every problem."""
    return _resolve(YamlFile(Path(path)), plan, ())


def load_step(keys: Mapping[str, Any], plan: Plan, active: Iterable[Fault], caller: str) -> Scenario:
    """A scenario of one step, which a program gives. The `active` faults are there before it.

    `keys` are those of a step, and may also be those of a scenario. A flow may be [from, to], followed by
    its protocol, its family or both.
    """
    keys = _by_name(keys)
    settings = {key: keys[key] for key in _OF_THE_SCENARIO if keys.get(key) is not None}
    if isinstance(flows := settings.get("flows"), list):
        settings["flows"] = [_flow(each) for each in flows]
    step = {key: value for key, value in keys.items() if key not in _OF_THE_SCENARIO}
    return _resolve(YamlFile(Path(caller), {**settings, "steps": [step]}), plan, active)


def _by_name(value: Any) -> Any:
    """With each part of the plan as a file would name it."""
    match value:
        case Node() | Link():
            return value.name
        case IPv4Network() | IPv6Network():
            return str(value)
        case Interface():
            return {"node": value.node, "interface": value.name}
        case Mapping():
            return {key: _by_name(item) for key, item in value.items()}
        case list() | tuple() | set():
            return [_by_name(item) for item in value]
    return value


def _flow(given: Any) -> Any:
    match given:
        case [source, target, *words]:
            keys = {"family" if str(word).lower().startswith("ip") else "protocol": word for word in words}
            return {"from": source, "to": target, **keys} if len(keys) == len(words) else given
    return given


def _resolve(file: YamlFile, plan: Plan, active: Iterable[Fault]) -> Scenario:
    spec = validate(file, ScenarioSpec)
    resolver = _Resolver(file, plan, active)
    flows = resolver.flows(spec)
    steps = tuple(resolver.step(step, ("steps", index)) for index, step in enumerate(spec.steps))
    _check_packets(file, spec.rate, flows, steps, plan)
    _check_transfers(file, [flow.mbps for flow in flows if flow.mbps])
    _check_limits(file, {flow.protocol for flow in flows}, steps)
    file.raise_problems()
    name = spec.name or "".join(filter(str.isprintable, file.path.stem))
    return Scenario(
        name, flows, steps, spec.description, spec.rate, spec.settle_ms, spec.strict, file.warnings()
    )


def _check_packets(
    file: YamlFile, rate: int | None, flows: Sequence[Flow], steps: Sequence[Step], plan: Plan
) -> None:
    count = sum(not flow.is_transfer for flow in flows)
    if rate and flows and not count:
        file.warn(("rate",), '"rate" has no effect, since every flow is TCP. Their cap is "mbps".')
    packets = count * (rate or default_rate(len(flows), plan))
    if packets > MAX_PACKETS:
        file.complain(("rate",), f"{count} flows at this rate are over {MAX_PACKETS:,} packets a second.")
    for index, step in enumerate(steps):
        seconds = max(step.watch_ms, sum(change.after_ms for change in step.changes)) / 1000
        if packets * seconds > MAX_PACKETS_A_STEP:
            message = f'this step would count over {MAX_PACKETS_A_STEP:,} packets. Split it, or lower "rate".'
            file.complain(("steps", index), message)


def _check_transfers(file: YamlFile, caps: Sequence[float]) -> None:
    if len(caps) > MAX_TRANSFERS:
        file.complain(("flows",), f"there are {len(caps)} TCP flows, and the most is {MAX_TRANSFERS}.")
    elif sum(caps) > MAX_MBPS:
        file.complain(("flows",), f'the TCP flows together are over {MAX_MBPS:,} Mbit/s. Lower their "mbps".')


def _check_limits(file: YamlFile, protocols: set[Transport], steps: Sequence[Step]) -> None:
    hints = {
        Transport.UDP: 'A TCP flow has "longest_stall_ms" and "min_mbps_after".',
        Transport.TCP: "Give a flow `protocol: tcp`.",
    }
    for index, step in enumerate(steps):
        for figure in step.expect:
            if protocols and (needed := figure.protocol) and needed not in protocols:
                message = (
                    f'"{figure}" is a figure of {needed.upper()} flows, and there is none. {hints[needed]}'
                )
                file.complain(("steps", index, "expect", figure.value), message)


def read_fault(plan: Plan, key: str, value: object) -> tuple[Fault, str]:
    """The fault that `key: value` in a step names, and its description."""
    return FAULTS[key].read(getattr(FaultsSpec.model_validate({key: value}), key), Context(plan, key))


class _Resolver:
    """Takes the steps in order, and keeps track of the faults that they leave."""

    def __init__(self, file: YamlFile, plan: Plan, active: Iterable[Fault]) -> None:
        self._file, self._plan = file, plan
        self._made: dict[str | KeyPath, list[Fault]] = {(): [*active]}  # by the step's name, or its place

    @contextmanager
    def _at(self, path: KeyPath) -> Iterator[None]:
        try:
            yield
        except NotInPlan as error:
            self._file.complain((*path, error.key), str(error))

    @property
    def _active(self) -> tuple[Fault, ...]:
        return in_effect(fault for made in self._made.values() for fault in made)

    def flows(self, spec: ScenarioSpec) -> tuple[Flow, ...]:
        flows: dict[str, Flow] = {}
        for index, each in enumerate(spec.flows or ()):
            with self._at(("flows", index)):
                if each.family:
                    require_family(self._plan, each.family, "family")
                for flow in self._flow(each).in_families(self._plan, [each.family] if each.family else []):
                    if flows.setdefault(str(flow), flow) is not flow:
                        raise NotInPlan(f"the flow {flow} is listed twice.")
        if len(flows) > MAX_FLOWS:
            message = f"in both families these are {len(flows)} flows, and the most is {MAX_FLOWS}."
            self._file.complain(("flows",), message)
        return tuple(flows.values()) if spec.flows else default_flows(self._plan)

    def _flow(self, spec: FlowSpec) -> Flow:
        source, target = find_node(self._plan, spec.source, "from"), find_node(self._plan, spec.target, "to")
        if source is target:
            raise NotInPlan(f'a flow needs two nodes, and this has only "{source.name}".')
        if spec.protocol is Transport.TCP:
            return Flow(source.name, target.name, spec.protocol, spec.mbps or default_mbps(self._plan))
        if spec.mbps:
            raise NotInPlan(
                '"mbps" caps a TCP flow. Add `protocol: tcp`, or set the scenario\'s "rate".', "mbps"
            )
        return Flow(source.name, target.name)

    def step(self, spec: StepSpec, path: KeyPath) -> Step:
        action, changes = "", [Change(0, self._active)]
        with self._at(path):
            action, changes = self._act(spec, path)
        predictable = is_predictable(self._plan, changes[-1].active)
        watch_ms = spec.wait if spec.wait is not None else spec.watch_ms
        return Step(
            action,
            tuple(changes),
            watch_ms or (0 if predictable else UNPREDICTABLE_WATCH_MS),
            {Figure(key): limit for key, limit in spec.expect.model_dump(exclude_none=True).items()},
            self._file.place(self._file.line_of(path)),
        )

    def _act(self, spec: StepSpec, path: KeyPath) -> tuple[str, list[Change]]:
        breaking = _given(spec, *FAULTS, "together")
        others = _given(spec, *_OTHER_ACTIONS)
        if not breaking and not others:
            actions = ", ".join([*FAULTS, "together", *_OTHER_ACTIONS])
            raise NotInPlan(f"this step does nothing. Give it one of these, with a value: {actions}.")
        if others and (rest := [*others[1:], *breaking, *_given(spec, "for_ms")]):
            raise NotInPlan(f'"{others[0]}" and "{rest[0]}" cannot be in one step.', rest[0])
        if spec.flap:
            return self._flap(spec.flap)
        if spec.restore:
            return self._restore(spec.restore), [Change(0, self._active)]
        if spec.wait is not None:
            if spec.watch_ms:
                raise NotInPlan('"wait" and "watch_ms" cannot be in one step.', "watch_ms")
            return f"wait {spec.wait / 1000:g} s", [Change(0, self._active)]
        return self._break(spec, path)

    def _flap(self, spec: FlapSpec) -> tuple[str, list[Change]]:
        (ends, where), changes = find_ends(self._plan, spec), []
        for turn in range(spec.times):
            changes.append(Change(spec.up_ms if turn else 0, (*self._active, Shut(ends))))
            changes.append(Change(spec.down_ms, self._active))
        return f"flap {where} × {spec.times}", changes

    def _restore(self, names: tuple[str, ...]) -> str:
        if ALL in map(str.lower, names):
            self._made.clear()
            return f"restore {ALL}"
        for name in names:
            if self._made.pop(name, None) is None:
                known = [key for key in self._made if isinstance(key, str)]
                hint = did_you_mean(name, known) or f' Write "{ALL}", or give that step a "name".'
                raise NotInPlan(f'no step called "{name[:60]}" has a fault to restore.{hint}', "restore")
        return f"restore {', '.join(names)}"

    def _break(self, spec: StepSpec, path: KeyPath) -> tuple[str, list[Change]]:
        if spec.name and (spec.name.lower() == ALL or spec.name in self._made):
            raise NotInPlan(f'the name "{spec.name}" is taken.', "name")
        groups: list[tuple[KeyPath, FaultsSpec]] = [(path, spec)]
        groups += [((*path, "together", index), each) for index, each in enumerate(spec.together or ())]
        made: dict[Fault, str] = {}
        for place, group in groups:
            keys = _given(group, *FAULTS)
            if not keys and group is not spec:
                self._file.complain(place, 'this entry of "together" names no fault.')
            for key in keys:
                with self._at((*place, key)):
                    at = Context(
                        self._plan, key, spec.for_ms, self._active, partial(self._file.warn, (*place, key))
                    )
                    fault, words = FAULTS[key].read(getattr(group, key), at)
                    made[fault] = words
        if opposed := [made[one] for one in made if any(map(one.cancels, made))]:
            raise NotInPlan(f'"{opposed[0]}" and its opposite cannot be in one step.')
        changes = [Change(0, in_effect((*self._active, *made)))]
        lasting = [fault for fault in made if not spec.for_ms and not fault.ends_by_itself]
        self._made[spec.name or path] = lasting
        if len(lasting) < len(made):
            changes.append(Change(spec.for_ms or 0, self._active))
        return " + ".join(made.values()) + (f" for {spec.for_ms} ms" if spec.for_ms else ""), changes


def _given(spec: FaultsSpec, *keys: str) -> list[str]:
    return [key for key in keys if getattr(spec, key) is not None]
