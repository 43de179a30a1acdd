"""Each sample has new namespaces and a new daemon, which is a customer that passes no route on."""

import re
import time
from contextlib import ExitStack, closing
from pathlib import Path
from typing import NamedTuple

from benchmarks.bgp_suite.feed import Provider, Table, table
from benchmarks.failover_suite.footprint import cpu_seconds, pss_megabytes
from benchmarks.failover_suite.forwarding import Expectation, Forwarding, time_when_met
from router_agent.core.addresses import Prefix
from tests.interop.harness import Daemon, Network, Node, Segment, Stream, wait_for
from tests.interop.harness.bgp import BgpAgent, BgpBird, BgpFrr

DAEMONS: dict[str, type[Daemon]] = {"agent": BgpAgent, "frr": BgpFrr, "bird": BgpBird}
_OUR_AS, _FIRST_PROVIDER = 65001, 64500
_WATCHED = 200  # prefixes, evenly spread, that are cheap enough to poll


class Footprint(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


class Customer:
    """A router with a cable to each provider, of which it prefers the first."""

    def __init__(self, daemon: str, providers: int, size: int, cleanup: ExitStack) -> None:
        network = cleanup.enter_context(Network())
        self.node, self.world = network.node("Customer"), network.node("World")
        self.uplinks = [network.cable(self.node, self.world) for _ in range(providers)]
        neighbors = [
            {
                "address": uplink[self.world].address,
                "as": _FIRST_PROVIDER + index,
                "local_pref": 200 - index,
                "export": [{"action": "reject"}],
            }
            for index, uplink in enumerate(self.uplinks)
        ]
        self.tables = [table(size, each["as"], each["address"]) for each in neighbors]
        self.daemon = DAEMONS[daemon](self.node, {"as": _OUR_AS, "neighbors": neighbors}).start()
        self._forwarding = cleanup.enter_context(closing(Forwarding(self.node)))
        self.providers = [
            cleanup.enter_context(
                closing(Provider(uplink[self.world], each["as"], uplink[self.node].address))
            )
            for uplink, each in zip(self.uplinks, neighbors, strict=True)
        ]
        wait_until_idle(self.daemon)

    def wait_until_routed(self, prefixes: list[Prefix], uplink: Segment) -> None:
        gateways = {uplink[self.world].address}
        time_when_met([Expectation(self._forwarding, str(each.network), gateways) for each in prefixes])


def wait_until_idle(daemon: Daemon) -> None:
    def is_idle() -> bool:
        before = cpu_seconds(daemon)
        time.sleep(0.3)
        return cpu_seconds(daemon) - before < 0.01

    wait_for(is_idle, f"{daemon} to be idle", timeout=300, interval=0)


def measure_table(daemon: str, size: int) -> Footprint:
    """From the first UPDATE until the kernel has a route to every prefix."""
    with ExitStack() as cleanup:
        customer = Customer(daemon, 1, size, cleanup)
        (feed,), (provider,), (uplink,) = customer.tables, customer.providers, customer.uplinks
        wanted, cpu_before = kernel_prefixes(customer.node) + size, cpu_seconds(customer.daemon)
        began = time.monotonic()
        provider.send(feed.updates)
        customer.wait_until_routed(_watched(feed), uplink)
        wait_for(lambda: kernel_prefixes(customer.node) >= wanted, "every route", interval=0.005)
        seconds = time.monotonic() - began
        wait_until_idle(customer.daemon)
        return Footprint(seconds, cpu_seconds(customer.daemon) - cpu_before, pss_megabytes(customer.daemon))


def measure_uplink(daemon: str, size: int, trial: int) -> int:
    """Packets lost when the provider shuts its end. Each trial sends to another part of the table."""
    with ExitStack() as cleanup:
        customer = Customer(daemon, 2, size, cleanup)
        (preferred, other), prefixes = customer.uplinks, customer.tables[0].prefixes
        for provider, feed in zip(customer.providers, customer.tables, strict=True):
            provider.send(feed.updates)
        customer.wait_until_routed(prefixes, preferred)
        wait_until_idle(customer.daemon)
        target = str(prefixes[(2 * trial + 1) % 10 * size // 10].network + 1)
        customer.world.ip(f"address add {target}/32 dev lo")
        stream = Stream(customer.node, customer.world, target)
        stream.wait_until_flowing()
        preferred[customer.world].shut()
        stream.wait_until_flowing()
        wait_until_idle(customer.daemon)  # what is lost while the daemon rewrites its routes counts too
        customer.wait_until_routed(prefixes, other)
        return stream.stop().lost


def _watched(feed: Table) -> list[Prefix]:
    return feed.prefixes[:: -max(1, len(feed.prefixes) // _WATCHED)]


def kernel_prefixes(node: Node) -> int:
    with node.entered():
        statistics = Path("/proc/thread-self/net/fib_triestat").read_text()
    return int(re.findall(r"Prefixes:\s+(\d+)", statistics.partition("Main:")[2])[0])
