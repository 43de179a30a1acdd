"""Cuts each link in turn and repairs it, while 1,000 packets a second cross it each way."""

import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import count, islice
from random import Random
from typing import NamedTuple

import networkx as nx

from benchmarks.failover_suite.forwarding import time_when_met
from benchmarks.failover_suite.targets import Row, Samples
from benchmarks.failover_suite.testbed import Testbed
from benchmarks.failover_suite.topologies import crossing_flows
from tests.interop.harness import Agent, Bird, Daemon, Node, Stream

# BIRD mostly waits for its timers, so copies of a network, with this many routers in all, share its cuts.
BIRD_ROUTERS = 70


class Cut(NamedTuple):
    shut: int  # the router whose interface is shut
    far: int  # the one that loses carrier
    flow: tuple[int, int]


def measure_every_link(
    graph: nx.Graph, kind: type[Daemon], is_ipv6: bool, number: int | None, seed: int, samples: Samples
) -> None:
    """With no `number`, each link once. Every daemon gets the same cuts."""
    flows = crossing_flows(graph, seed)
    cuts = list(islice(_cuts(flows, Random(seed)), number or len(flows)))
    copies = max(1, min(len(cuts), BIRD_ROUTERS // len(graph))) if kind is Bird else 1
    with ExitStack() as cleanup:
        testbeds = [Testbed(graph, kind, cleanup, is_ipv6) for _ in range(copies)]

        def work(copy: int) -> None:
            testbeds[copy].start()
            testbeds[copy].settle()
            testbeds[copy].rest()  # the routes are right before the new links have their own costs
            for cut in cuts[copy::copies]:
                _measure(testbeds[copy], cut, samples)

        if copies == 1:
            work(0)
        else:
            pool = ThreadPoolExecutor(copies)
            list(pool.map(work, range(copies)))


def _cuts(flows: dict[tuple[int, int], list[tuple[int, int]]], random: Random) -> Iterator[Cut]:
    """Round after round through the links, each time with another flow."""
    for turn in count():
        for link in random.sample(list(flows), len(flows)):
            shut, far = random.sample(link, 2)
            yield Cut(shut, far, flows[link][turn % len(flows[link])])


def _measure(testbed: Testbed, cut: Cut, samples: Samples) -> None:
    near, far = testbed.nodes[cut.shut], testbed.nodes[cut.far]
    source, target = (testbed.nodes[vertex] for vertex in cut.flow)
    end = next(each for each in near.interfaces if any(o.node is far for o in each.segment.interfaces))
    whole = testbed.expectations()

    def fail() -> None:
        end.shut()
        testbed.rest()  # the harness keeps off the CPU meanwhile
        time_when_met(testbed.expectations())

    def repair() -> None:
        end.restore()
        converged = time_when_met(whole)
        testbed.wait_until_watched(end.segment.interfaces)
        testbed.rest(since=converged)

    for row, event in ((Row.CUT, fail), (Row.REPAIR, repair)):
        lost = _lost_during(event, source, target)
        samples[row].append(max(lost))
        if any(lost) and testbed.kind is Agent:
            flow = f"{lost[0]} lost from {source} to {target}, {lost[1]} back"
            print(f"  {row.name.lower()} of {near}-{far}: {flow}", file=sys.stderr)


def _lost_during(event: Callable[[], None], one: Node, other: Node) -> list[int]:
    streams = [Stream(one, other), Stream(other, one)]
    for stream in streams:
        stream.wait_until_flowing(20)
    event()
    for stream in streams:
        stream.wait_until_flowing(20)
    return [stream.stop().lost for stream in streams]
