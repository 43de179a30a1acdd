"""Takes a scenario's steps on virtual time, and records each round."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from ipaddress import IPv4Network

from router_agent.config.settings import RoutingProtocol
from router_agent.engine import Route
from router_agent.ipv4 import Prefix, dotted
from router_agent.protocols import PROTOCOLS
from router_lab.errors import LabError
from router_lab.expected import Expected
from router_lab.scenarios import Fault, Reboot, Scenario, Step, is_predictable
from router_lab.sim.forwarding import Lookout
from router_lab.sim.network import LATENCY, Network, as_prefix
from router_lab.sim.record import Change, Entry, Kind, Moment, Round, Run, StepRecord, Trouble, Way
from router_lab.sim.setup import Setup, Turn, destination_names
from router_lab.topology import Plan

MAX_ROUNDS = 50_000  # in one step
REBOOT_SECONDS = 5
_INSTANT = LATENCY / 10  # tables that change within this time change in one round
_IP_HEADER, _UDP_HEADER = 20, 8


def simulate(plan: Plan, scenario: Scenario | None = None, setup: Setup | None = None) -> Run:
    """A cold start, then each step. Each runs until the tables rest, or on a poor link for its `watch_ms`."""
    setup = setup or Setup()
    runner = _Runner(plan, setup)
    steps = scenario.steps if scenario else ()
    runner.take(None, () if steps else setup.order)
    for index, step in enumerate(steps):
        runner.take(step, () if index else setup.order)
    return runner.run


class _Runner:
    def __init__(self, plan: Plan, setup: Setup) -> None:
        self._plan, self._setup = plan, setup
        self._network = network = Network(plan, setup)
        self._lookout, self._expected = Lookout(network), Expected(plan)
        names = destination_names(plan)
        chosen = setup.destinations or [*names, *(belief.prefix for belief in setup.beliefs)]
        self._destinations = {as_prefix(each): each for each in chosen}
        configs = {node.name: node.routing for node in plan.routers if node.routing}
        labels = {str(each): names.get(each, str(each)) for each in chosen}
        self.run = Run(plan.name, plan.protocol, setup.seed, tuple(configs), labels)

        protocol = RoutingProtocol(plan.protocol)
        self._headers = _IP_HEADER + _UDP_HEADER * bool(PROTOCOLS[protocol].transport.port)
        self._interval = max(config.timers.interval for config in configs.values())
        # By then every timer that could still change a table has run out.
        self._quiet = max(config.timers.silence for config in configs.values()) + 2 * self._interval + 10
        self._longest = 5 * self._quiet + 2 * self._interval * max(c.rip.infinity for c in configs.values())

        self._owners = {int(end.address.ip): end.node for end in network.ports}
        self._seen: dict[str, dict[Prefix, Route]] = {name: {} for name in configs}
        self._open: dict[IPv4Network, dict[tuple[Kind, tuple[str, ...]], Trouble]] = {}
        self._rounds: list[Round] = []
        self._began = self._last_change = self._totals()
        self._pending: tuple[float, str, bool] | None = (
            None  # a round's time, note, and whether faults changed
        )
        network.on_routes.append(self._open_round)

    def take(self, step: Step | None, order: Sequence[Turn]) -> None:
        """One step of the scenario, or else the start."""
        network = self._network
        if step:  # in lock-step as a round begins, and otherwise at any point of one
            phase = 0 if self._setup.lock_step else network.random.uniform(0, self._interval)
            network.advance(math.ceil(network.now / self._interval) * self._interval + phase)
        self._rounds = []
        self._began = self._last_change = self._totals()
        network.is_muted = bool(order)
        if step is None:
            network.boot()
            self._open_round("start", faults_changed=True)
        for index, change in enumerate(step.changes if step else ()):
            if step and index:
                was_rebooting = any(isinstance(fault, Reboot) for fault in step.changes[index - 1].active)
                self._pass(max(change.after_ms / 1000, REBOOT_SECONDS * was_rebooting, 2 * LATENCY))
            self._change_faults(change.active, "faults change" if index or not step else step.action)
            if index == 0:
                self._follow(order)
        if step is None:
            self._follow(order)
        watch = step.watch_ms / 1000 if step else 0
        is_judged = step is None or is_predictable(self._plan, step.active)
        at_rest = self._settle(watch, self._longest if is_judged else 0)
        wrong = tuple(self._wrong_routes()) if is_judged else ()
        if is_judged and not at_rest:
            wrong = (f"the tables still change after {self._longest} s", *wrong)
        self.run.steps.append(self._summary(step.action if step else "start", at_rest, wrong))

    def _pass(self, seconds: float) -> None:
        self._network.advance(self._network.now + seconds)

    def _change_faults(self, active: Sequence[Fault], note: str) -> None:
        self._open_round(note, faults_changed=True)
        self._network.apply(active)
        self._expected = Expected(self._plan, self._network.damage)

    def _follow(self, order: Sequence[Turn]) -> None:
        for turn in order:
            self._pass(LATENCY)
            self._network.give_turn(turn)
            self._pass(LATENCY)
            self._open_round(f"{turn.speaker} > {turn.listener}")
        self._pass(LATENCY * bool(order))
        self._network.is_muted = False

    def _settle(self, at_least: float, at_most: float) -> bool:
        """Run until the tables are at rest. Returns whether they came to be."""
        network, began = self._network, self._began[0]
        end = network.now + max(at_least, at_most)
        while (
            rest := max(self._last_change[0] + self._quiet, began + at_least)
        ) > network.now or self._pending:
            if network.now >= end and not self._pending:
                return False
            network.advance(max(min(rest, end), network.now + _INSTANT))
        return True

    # Rounds

    def _totals(self) -> tuple[float, int, int]:
        network = self._network
        return network.now, network.packets_sent, network.bytes_sent + self._headers * network.packets_sent

    def _open_round(self, note: str = "", *, faults_changed: bool = False) -> None:
        if self._pending is None:
            self._network.after(_INSTANT, self._close_round)
        time, earlier_note, earlier_faults = self._pending or (self._network.now, "", False)
        self._pending = time, note or earlier_note, faults_changed or earlier_faults

    def _close_round(self) -> None:
        (time, note, faults_changed), self._pending = self._pending or (0, "", False), None
        touched: set[Prefix] = set()
        changes = []
        for name, before in self._seen.items():
            if (table := self._network.table(name)) != before:
                differing = [p for p in before | table if before.get(p) != table.get(p)]
                touched.update(differing)
                for prefix in filter(self._destinations.__contains__, differing):
                    if (entry := self._entry(table.get(prefix))) != self._entry(before.get(prefix)):
                        changes.append(Change(name, str(prefix), entry))
                self._seen[name] = dict(table)
        _, messages, size = self._totals()
        if touched or faults_changed:
            self._last_change = time, messages, size
        since = round(time - self._began[0], 6)
        moment = Moment(len(self.run.steps), len(self._rounds), since)
        has_news = self._look_out(touched, faults_changed, moment)
        if changes or note or has_news:
            if len(self._rounds) >= MAX_ROUNDS:
                raise LabError(
                    f"a step has over {MAX_ROUNDS:,} rounds. Try --lock-step, or one --destination."
                )
            counts = messages - self._began[1], size - self._began[2]
            self._rounds.append(Round(moment.round, since, *counts, note, tuple(changes), *self._broken()))

    def _look_out(self, touched: set[Prefix], faults_changed: bool, moment: Moment) -> bool:
        """Open and close troubles. Returns whether any began or ended."""
        has_news = False
        wide = [prefix for prefix in touched if prefix.length < 32]
        for prefix, destination in self._destinations.items():
            if faults_changed or prefix in touched or any(each.covers(prefix.network) for each in wide):
                found = sorted(self._lookout.troubles(destination, self._expected))
                known = self._open.setdefault(destination, {})
                has_news |= known.keys() != set(found)
                for key in known.keys() - found:
                    known.pop(key).end = moment
                for kind, routers in (key for key in found if key not in known):
                    known[kind, routers] = Trouble(kind, str(destination), routers, moment)
                    self.run.troubles.append(known[kind, routers])
        return has_news

    def _broken(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        damage = self._network.damage
        ends = damage.without_carrier(self._plan) | {sender for sender, _ in damage.blocked}
        return tuple(sorted(damage.off | damage.silent)), tuple(sorted({end.link for end in ends}))

    def _entry(self, route: Route | None) -> Entry | None:
        if route is None:
            return None
        hops = ((hop.interface, hop.gateway) for hop in route.next_hops if hop.gateway is not None)
        return Entry(route.metric, tuple(Way(name, dotted(to), self._owners[to]) for name, to in hops))

    # A step's end

    def _wrong_routes(self) -> Iterator[str]:
        for name in filter(self._expected.is_routing, self._seen):
            wanted = {
                as_prefix(prefix): (route.metric, sorted(str(hop.gateway) for hop in route.hops))
                for prefix, route in self._expected.routes(name).items()
                if route.source not in ("connected", "static")
            }
            fixed = set(map(as_prefix, self._expected.routes(name))) - wanted.keys()
            found = {
                prefix: (entry.metric, sorted(way.gateway for way in entry.next_hops))
                for prefix, route in self._network.table(name).items()
                if prefix not in fixed and (entry := self._entry(route)) and entry.next_hops
                and not self._network.nodes[name].has(prefix.network)
            }  # fmt: skip
            for prefix in sorted(wanted | found):
                if wanted.get(prefix) != found.get(prefix):
                    should, does = (_in_words(each.get(prefix)) for each in (wanted, found))
                    yield f"{name}: route to {prefix}: expected {should}, found {does}"

    def _summary(self, action: str, at_rest: bool, wrong: tuple[str, ...]) -> StepRecord:
        began, last, end = self._began, self._last_change, self._totals()
        idle = max(end[0] - last[0], _INSTANT)
        tables = {
            name: {str(p): entry for p in self._destinations if (entry := self._entry(table.get(p)))}
            for name, table in self._seen.items()
        }
        return StepRecord(
            action,
            tuple(self._rounds),
            converged_s=round(last[0] - began[0], 6) if at_rest else None,
            messages=last[1] - began[1],
            bytes=last[2] - began[2],
            idle_messages_per_s=round((end[1] - last[1]) / idle, 1),
            idle_bytes_per_s=round((end[2] - last[2]) / idle, 1),
            wrong_routes=wrong,
            tables=tables,
        )


def _in_words(route: tuple[int, list[str]] | None) -> str:
    return f"metric {route[0]} via {' + '.join(route[1])}" if route else "none"
