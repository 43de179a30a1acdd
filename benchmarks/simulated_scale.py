"""How OSPF scales, on the simulator: `python -m benchmarks.simulated_scale [growth | converge]`.

growth    One router's route computation from 100 to 1,000 routers, against n log n.
converge  1,000 engines start together, and again a link is cut; every route is held against networkx.

The networks are rings with random chords, three links a router on average, and costs from 1 to 100.
"""

from __future__ import annotations

import argparse
import gc
import math
import resource
import sys
import time
from collections.abc import Callable
from random import Random

import networkx as nx

from router_agent.core.addresses import Prefix, mask_of
from router_agent.core.engine import Datagram
from router_agent.core.settings import Config
from router_agent.protocols.ospf.constants import INITIAL_SEQUENCE
from router_agent.protocols.ospf.lsa import OPTION_EXTERNAL, LinkType
from router_agent.protocols.ospf.packet import Update
from router_agent.protocols.ospf.v2.lsa import LsaType, RouterBody, RouterLink, encode_lsa
from router_agent.protocols.ospf.v2.packet import ALL_SPF_ROUTERS, encode_packet
from router_agent.simulation import Simulation

SIZES = (100, 200, 500, 1000)
ROUNDS = 15
FIRST_ID = 0x0AFF0001  # the simulator's first router id


def topology(size: int) -> nx.Graph[int]:
    """Router 0, whose work is timed, has three neighbours at every size."""
    random = Random(size)
    graph: nx.Graph[int] = nx.cycle_graph(size)
    graph.add_edge(0, size // 2)
    while graph.number_of_edges() < size * 3 // 2:
        graph.add_edge(*random.sample(range(1, size), 2))
    for _, _, edge in graph.edges(data=True):
        edge["weight"] = random.randint(1, 100)
    return graph


def processor_time(action: Callable[[], object]) -> float:
    start = time.process_time()
    action()
    return time.process_time() - start


class Observer:
    """One real engine in a large network: its neighbours say hello, and all other routers are only LSAs."""

    def __init__(self, size: int) -> None:
        self.graph = topology(size)
        self.network = Simulation(settings=Config())
        self.network.add_router("0")
        for neighbor in self.graph[0]:
            self.network.add_router(str(neighbor), router_id=FIRST_ID + neighbor)
            self.network.connect("0", str(neighbor), cost=self.graph[0][neighbor]["weight"])
        self.network.converged()
        for neighbor in self.graph[0]:
            self.network.crash(str(neighbor))  # the adjacencies outlive the measurement
        self.sequence = INITIAL_SEQUENCE + 100
        for router in range(1, size):
            self.advertise(router)
        self.network.run(1)
        assert len(self.network["0"].routes) >= size * 5 // 2

    def advertise(self, router: int, without: int | None = None) -> None:
        links = [RouterLink(LinkType.STUB, FIRST_ID + router, mask_of(32), 0)]
        for neighbor, edge in self.graph[router].items():
            subnet = 0x20000000 + (min(router, neighbor) << 14) + (max(router, neighbor) << 2)
            links.append(RouterLink(LinkType.STUB, subnet, mask_of(30), edge["weight"]))
            if neighbor != without:
                links.append(
                    RouterLink(LinkType.POINT_TO_POINT, FIRST_ID + neighbor, subnet + 1, edge["weight"])
                )
        self.sequence += 1
        key = (LsaType.ROUTER, FIRST_ID + router, FIRST_ID + router)
        lsa = encode_lsa(key, self.sequence, OPTION_EXTERNAL, RouterBody(0, tuple(links)))
        here, there = self.network.segments[0].ports
        payload = encode_packet(Update([lsa]), there.node.config.router_id, 0)
        self.network.deliver(here, Datagram("", there.address, ALL_SPF_ROUTERS, payload))

    def time_a_failure(self) -> tuple[float, float]:
        """Seconds from the news of a lost link to the primary routes, and from there to the backups."""
        router, engine = len(self.graph) // 4, self.network["0"].engine
        runs = engine.counters()["spf_runs"]
        self.advertise(router, without=router + 1)
        primaries = processor_time(lambda: self.network.run(0.01))
        assert engine.counters()["spf_runs"] == runs + 1
        backups = processor_time(lambda: self.network.run(0.2))
        self.advertise(router)
        self.network.run(1)
        return primaries, backups


def growth() -> bool:
    observers = {size: Observer(size) for size in SIZES}
    rounds = [{size: each.time_a_failure() for size, each in observers.items()} for _ in range(ROUNDS)]
    best = {size: [min(each[size][part] for each in rounds) for part in (0, 1)] for size in SIZES}
    first, last = SIZES[0], SIZES[-1]
    print("routers  primaries  backups  growth  n log n")
    for size, (primaries, backups) in best.items():
        grown, allowed = sum(best[size]) / sum(best[first]), size * math.log(size) / (first * math.log(first))
        print(f"{size:7}  {primaries * 1e3:6.2f} ms {backups * 1e3:5.1f} ms  {grown:6.1f}  {allowed:7.1f}")
    return all(best[last][part] / best[first][part] <= allowed for part in (0, 1))


def wrong_routes(network: Simulation, graph: nx.Graph[int]) -> int:
    """How many routes to loopbacks lack networkx's metric or next hops."""
    distance, wrong = dict(nx.all_pairs_dijkstra_path_length(graph)), 0
    for source in graph:
        node = network[str(source)]
        gateway = {n: network.segment(str(source), str(n))[str(n)].address for n in graph[source]}
        for goal, cost in distance[source].items():
            nearest = [n for n, edge in graph[source].items() if edge["weight"] + distance[n][goal] == cost]
            route = node.routes.get(Prefix(FIRST_ID + goal, 32))
            found = route and (route.metric, {hop.gateway for hop in route.next_hops})
            wrong += goal != source and found != (cost, {gateway[n] for n in nearest})
    return wrong


def converge(size: int) -> bool:
    graph, network = topology(size), Simulation(settings=Config())
    for router in graph:
        network.add_router(str(router))
    for one, other, edge in graph.edges(data=True):
        network.connect(str(one), str(other), cost=edge["weight"])

    def report(event: str) -> bool:
        start, packets = network.now, network.packets_sent
        spent = processor_time(lambda: network.converged(quiet=2))
        wrong = wrong_routes(network, graph)
        print(
            f"{event}: last route or backup changed after {network.last_route_change - start:.2f} virtual s, "
            f"{network.packets_sent - packets:,} packets, {spent:.0f} s of CPU, "
            f"{wrong} of {size * (size - 1):,} routes wrong",
            flush=True,
        )
        return wrong == 0

    started = report(f"{size:,} routers start")
    network.cut("0", "1")
    graph.remove_edge(0, 1)
    recovered = report("a link is cut")
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.1f} GB")
    return started and recovered


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", nargs="?", choices=["growth", "converge"], help="default: both")
    parser.add_argument("--routers", type=int, default=SIZES[-1], help="how many converge")
    arguments = parser.parse_args()
    gc.disable()  # a thousand routers share this heap, and a collection would walk them all
    results = [
        arguments.part == "converge" or growth(),
        arguments.part == "growth" or converge(arguments.routers),
    ]
    sys.exit(0 if all(results) else "A target was missed.")


if __name__ == "__main__":
    main()
