"""Sends demands through the lab, scaled to what a small host carries, and reads each interface's load.

Each demand becomes a number of packets, so a host that falls behind takes longer and measures the same.
"""

from __future__ import annotations

import math
import queue
import random
import time
from collections.abc import Collection, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from router_lab.errors import LabError
from router_lab.remote.parallel import for_each
from router_lab.remote.program import Program
from router_lab.remote.ssh import TIMEOUT_SECONDS, Hosts
from router_lab.scenarios import Flow
from router_lab.scenarios.scenario import EMULATED_SLOWER
from router_lab.topology import Interface, Plan
from router_lab.topology.families import Family

_PORTS = (22000, 64)  # the first, and how many
_FRAME_BYTES = 514  # it fits the smallest MTU
_HEADER_BYTES = {Family.IPV4: 14 + 20 + 8, Family.IPV6: 14 + 40 + 8}
_MOST_PACKETS = 10_000  # a second, from all nodes
_MOST_OF_CAPACITY = 0.5  # no queue may drop a packet
_ENOUGH_PACKETS = 3000  # on the least loaded link; see `Scale.error_mbps`
_SHORTEST_SECONDS, _LONGEST_SECONDS = 1.0, 8.0
_CROSSING_SECONDS = 0.1
_DEVIATIONS, _SPARE_PACKETS = 5, 3  # a count of only a few has a longer tail than the normal distribution


@dataclass(frozen=True, slots=True)
class Scale:
    """How demands become packets."""

    packets_per_mbps: float
    seconds: float

    @classmethod
    def to_fit(cls, plan: Plan, demands: Mapping[Flow, float], loads: Mapping[Interface, float]) -> Scale:
        """As fast as the host and the links allow, and for long enough to measure the least of `loads`."""
        loads = {end: mbps for end, mbps in loads.items() if mbps}
        rates = [_MOST_PACKETS / (EMULATED_SLOWER if plan.emulated else 1) / sum(demands.values())]
        for end, mbps in loads.items():
            if capacity := plan.links[end.link].capacity_mbps:
                rates.append(_MOST_OF_CAPACITY * capacity * 1e6 / (8 * _FRAME_BYTES) / mbps)
        needed = _ENOUGH_PACKETS / (min(rates) * min(loads.values(), default=math.inf))
        seconds = min(max(needed, _SHORTEST_SECONDS), _LONGEST_SECONDS)
        return cls(min(rates) * seconds, seconds)

    @property
    def factor(self) -> float:
        """The rate that is sent for a demand, over the demand's own."""
        return self.packets_per_mbps / self.seconds * 8 * _FRAME_BYTES / 1e6

    def packets(self, demands: Mapping[Flow, float]) -> dict[Flow, int]:
        """Rounded by chance, so that many demands of less than a packet still add up to their sum."""
        chance = random.Random(0)
        return {flow: int(mbps * self.packets_per_mbps + chance.random()) for flow, mbps in demands.items()}

    def error_mbps(self, mbps: float) -> float:
        """How far chance may take the measurement of such a load.

        Each packet picks among equal paths by itself, so a count of n has a standard deviation under √n.
        """
        packets = _DEVIATIONS * math.sqrt(mbps * self.packets_per_mbps) + _SPARE_PACKETS
        return packets / self.packets_per_mbps


@dataclass(frozen=True, slots=True)
class Loads:
    mbps: Mapping[Interface, float]  # what each interface sent, scaled back to the demands' own rates
    packets: int  # that the sources were given to send
    have_seeds: bool  # if not, two containers may make the same choices among equal paths


def measure_loads(
    plan: Plan, hosts: Hosts, up: Collection[str], demands: Mapping[Flow, float], scale: Scale
) -> Loads:
    """`plan` is the view of the demands' family. No probe may be sending, and the nodes `up` have power."""
    packets = scale.packets(demands)
    numbers = {name: number for number, name in enumerate(plan.nodes, 1)}

    def job(name: str) -> dict[str, Any]:
        return {
            "family": plan.family,
            "number": numbers[name],
            "interfaces": [own.name for own in plan.nodes[name].interfaces],
            "frame": _FRAME_BYTES,
            "ports": _PORTS,
            "listens": any(flow.target == name for flow in demands),
            "payload": _FRAME_BYTES - _HEADER_BYTES[plan.family],
            "seconds": scale.seconds,
            "send": [(str(flow.addresses(plan)[1]), n) for flow, n in packets.items() if flow.source == name],
        }

    programs: dict[str, Program] = {}
    answers = {name: queue.SimpleQueue[dict[str, Any]]() for name in up}

    def start(name: str) -> None:
        programs[name] = Program(hosts[name], "load", job(name), answers[name].put)

    def answer_of(name: str) -> dict[str, Any]:
        if (answer := programs[name].next_of(answers[name], _LONGEST_SECONDS + TIMEOUT_SECONDS)) is None:
            raise LabError(f"the load program on {name} does not answer.")
        return answer

    def ask(request: str) -> dict[str, Any]:
        for program in programs.values():
            program.tell(request)
        return {name: answer_of(name) for name in programs}

    with ExitStack() as stack:
        stack.callback(lambda: for_each(lambda program: program.close(seconds=5), programs.values()))
        for_each(start, up)
        ask("count")  # now all have started
        ask("send")
        time.sleep(_CROSSING_SECONDS + sum(link.delay_ms or 0 for link in plan.links.values()) / 1000)
        after = ask("count")
    mbps = {
        own: after[name]["sent"][own.name] / scale.packets_per_mbps
        for name in up
        for own in plan.nodes[name].interfaces
    }
    sent = sum(count for flow, count in packets.items() if flow.source in up)
    return Loads(mbps, sent, all(each["has_seed"] for each in after.values()))
