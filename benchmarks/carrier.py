"""What a cut costs with no routing daemon at all: the least that any daemon can lose on this machine.

Two namespaces have two cables, a static route over the first and a backup over the second. The first is shut
at one end while 1,000 packets a second flow each way. Needs root.
"""

import os
import sys
from collections import Counter
from pathlib import Path

import click

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks.failover_suite.targets import markdown
from tests.interop.harness import Network, Segment, Stream, wait_for


def add_routes(cable: Segment, metric: int) -> None:
    for near, far in (cable.interfaces, cable.interfaces[::-1]):
        near.node.ip(f"route replace {far.node.loopback} via {far.address} dev {near.name} metric {metric}")


def losses(cuts: int, *, is_ipv6: bool) -> list[Counter[int]]:
    """How many cuts lost each number of packets: from the end that is shut, and from the other."""
    found: list[Counter[int]] = [Counter(), Counter()]
    with Network() as network:
        network.is_ipv6 = is_ipv6
        near, far = network.node("near"), network.node("far")
        first, second = network.cable(near, far), network.cable(near, far)
        add_routes(second, 30)
        for _ in range(cuts):
            add_routes(first, 20)
            wait_for(lambda: far.routes()[near.loopback] == {first[near].address}, "carrier")
            wait_for(lambda: near.reaches(far), "an answer")
            streams = [Stream(near, far), Stream(far, near)]
            first[near].shut()
            for counts, stream in zip(found, streams, strict=True):
                stream.wait_until_flowing(20)
                counts[stream.stop().lost] += 1
            first[near].restore()
    return found


@click.command(help=__doc__)
@click.option("--cuts", type=click.IntRange(1), default=100, show_default=True, help="In each family.")
def main(cuts: int) -> None:
    if os.geteuid() != 0:
        raise click.ClickException("network namespaces need root")
    rows = []
    for family in ("IPv4", "IPv6"):
        ends = zip(("is shut", "loses carrier"), losses(cuts, is_ipv6=family == "IPv6"), strict=True)
        for end, counts in ends:
            figures = counts[0], counts[1], cuts - counts[0] - counts[1], max(counts)
            rows.append([f"{family}, from the end that {end}", *map(str, figures)])
    click.echo(markdown([f"{cuts} cuts", "None lost", "One lost", "More", "Worst"], rows))


if __name__ == "__main__":
    main()
