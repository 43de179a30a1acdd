"""An agent's table comes, moves and goes, while a neighbour next door has OSPF, BGP and BFD with it."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from threading import Event
from typing import NamedTuple

from benchmarks.bgp_suite.feed import Provider, table
from benchmarks.bgp_suite.measures import kernel_prefixes, wait_until_idle
from tests.interop.harness import Network, wait_for
from tests.interop.harness.bgp import BgpAgent

_TIMERS = {"keepalive_interval": 2, "hold_time": 6}
_BESIDE_BGP = {
    "protocol": "ospf",
    "ospf": {"hello_interval": 1, "dead_interval": 4},
    "bfd": {"enabled": True, "interval_ms": 100, "multiplier": 3},
    "interfaces": [{"name": "eth1", "network": "point-to-point"}],
}


class Churn(NamedTuple):
    lost: (
        int  # changes of the OSPF adjacency, and ends of the BGP and BFD sessions, as the neighbour saw them
    )
    longest_pause: float  # seconds that the control socket took to answer


def measure_churn(size: int) -> Churn:
    """The table's next hop is the provider's loopback, with a static route over each of two cables."""
    with ExitStack() as cleanup:
        network = cleanup.enter_context(Network())
        router, next_door, far = map(network.node, ("Router", "NextDoor", "Provider"))
        inside, session, first, second = (network.cable(router, each) for each in (next_door, far, far, far))
        neighbors = [
            {"address": inside[next_door].address, "as": 2, "export": [{"action": "reject"}]},
            {"address": session[far].address, "as": 3, "bfd": False},
        ]
        agent = BgpAgent(
            router, {"as": 1, "neighbors": neighbors, **_TIMERS}, redistribute=["bgp"], **_BESIDE_BGP
        )
        ours = {"address": inside[router].address, "as": 1}
        witness = BgpAgent(next_door, {"as": 2, "neighbors": [ours], **_TIMERS}, **_BESIDE_BGP)
        router.ip(
            *(
                f"route add {far.loopback} via {c[far].address} metric {n}"
                for n, c in enumerate((first, second))
            )
        )
        feed = table(size, 3, far.router_id)
        agent.start()
        witness.start()
        wait_for(lambda: _is_all_up(witness), "the neighbour")
        provider = cleanup.enter_context(closing(Provider(session[far], 3, session[router].address)))

        def routes_over(cable_index: int) -> int:
            wait_until_idle(agent)
            return router.run("ip", "route", "show", "proto", "bgp", "dev", f"eth{cable_index}").count("\n")

        before, others, done = _losses(witness), kernel_prefixes(router), Event()
        pause = cleanup.enter_context(ThreadPoolExecutor()).submit(_longest_pause, agent, done)
        cleanup.callback(done.set)
        provider.send(feed.updates)
        assert routes_over(3) == size
        router.ip(f"route delete {far.loopback} metric 0")
        assert routes_over(4) == size
        router.ip(f"route add {far.loopback} via {first[far].address} metric 0")
        second[
            router
        ].shut()  # in mid-move. The kernel deletes routes without a word, so the agent reads all.
        assert routes_over(3) == size
        provider.close()
        wait_for(lambda: kernel_prefixes(router) <= others, "the routes to go", timeout=300, interval=0.5)
        done.set()
        return Churn(_losses(witness) - before + (not _is_all_up(witness)), pause.result())


def _is_all_up(witness: BgpAgent) -> bool:
    states = [row["state"] for row in witness.command("neighbors")]
    return [*states, *witness.bfd_sessions().values()] == ["Full", "Established", "up"]


def _losses(witness: BgpAgent) -> int:
    counters = witness.command("counters")
    changes = counters["ospf"]["neighbor_changes"] + counters["bgp"]["sessions_established"]
    return changes + counters["bfd"].get("bfd_failures", 0)


def _longest_pause(agent: BgpAgent, done: Event) -> float:
    longest = 0.0
    while not done.wait(0.2):
        began = time.monotonic()
        agent.command("help")
        longest = max(longest, time.monotonic() - began)
    return longest
