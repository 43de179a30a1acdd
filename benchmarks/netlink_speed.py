"""The agent's bulk handling of routes against pyroute2's own: `python -m benchmarks.netlink_speed`, as root.

Each figure is the least CPU time of several rounds over 10,000 routes, in microseconds a route. It includes
the kernel's share. The routes are written in a network namespace that ends with the benchmark.
"""

from __future__ import annotations

import asyncio
import socket
import time
from collections.abc import Awaitable, Callable
from contextlib import closing

from pyroute2 import AsyncIPRoute

from router_agent.core.addresses import Address, Family, Prefix
from router_agent.linux import netlink, route_messages
from router_agent.linux.route_messages import Hop, RouteBody, Write
from tests.interop.harness import Network

ROUNDS = 5
PREFIXES = [Prefix.host(Address.parse("172.16.0.0") + number) for number in range(10_000)]
GATEWAY, METRIC, PROTOCOL = "10.1.0.2", 20, 188


async def microseconds(action: Callable[[], Awaitable[object]], reset: Callable[[], object]) -> float:
    times = []
    for _ in range(ROUNDS):
        reset()
        began = time.process_time()
        await action()
        times.append(time.process_time() - began)
    return min(times) / len(PREFIXES) * 1e6


async def measure(routes: netlink.RouteSocket, library: AsyncIPRoute) -> None:
    ifindex = socket.if_nametoindex("eth1")
    body = RouteBody(PROTOCOL, (Hop(ifindex, Address.parse(GATEWAY)),))
    additions: list[Write] = [((prefix, METRIC), body, None) for prefix in PREFIXES]
    deletions: list[Write] = [((prefix, METRIC), None, body) for prefix in PREFIXES]

    def empty() -> None:
        routes.write(route_messages.encode(deletions))

    async def write_in_bulk() -> None:
        assert not routes.write(route_messages.encode(additions))

    async def write_singly() -> None:
        for prefix in map(str, PREFIXES):
            await library.route(
                "add", dst=prefix, gateway=GATEWAY, oif=ifindex, priority=METRIC, proto=PROTOCOL
            )

    async def read_in_bulk() -> None:
        assert len(await netlink.dump_routes(Family.IPV4)) > len(PREFIXES)

    async def read_singly() -> None:
        messages = await library.route("dump", family=socket.AF_INET)
        assert len([route_messages.route_of(message) async for message in messages]) > len(PREFIXES)

    print(f"{'':6}{'in bulk':>9}{'singly':>9}")
    for name, actions, reset in (
        ("write", (write_in_bulk, write_singly), empty),
        ("read", (read_in_bulk, read_singly), lambda: None),
    ):
        print(f"{name:6}" + "".join([f"{await microseconds(action, reset):9.1f}" for action in actions]))


async def main() -> None:
    with Network() as network:
        node = network.node("A")
        network.cable(node, network.node("B"))
        with node.entered(), closing(netlink.RouteSocket()) as routes:
            async with AsyncIPRoute() as library:
                await measure(routes, library)


if __name__ == "__main__":
    asyncio.run(main())
