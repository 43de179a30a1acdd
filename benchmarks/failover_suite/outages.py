"""Packets lost to a cut, a silent failure and a repair. At 1,000 a second, each is a millisecond."""

import time
from itertools import cycle, islice
from random import Random

from benchmarks.failover_suite.forwarding import time_when_met
from benchmarks.failover_suite.targets import Row, Samples
from benchmarks.failover_suite.testbed import Testbed
from benchmarks.failover_suite.topologies import flows
from tests.interop.harness import Node, Segment, Stream, wait_for

PROTECTED = {Row.BACKUP: True, Row.NO_BACKUP: False, Row.SILENT: None}


def measure_outages(testbed: Testbed, row: Row, trials: int, seed: int, samples: Samples) -> None:
    """Break the first link of one flow after another. Every daemon gets the same flows."""
    pairs = flows(testbed.graph, protected=PROTECTED[row], seed=seed)
    random = Random(seed)
    for trial, (one, other) in enumerate(islice(cycle(pairs), trials)):
        source, target = testbed.nodes[one], testbed.nodes[other]
        cable = _first_link(testbed, source, target)
        # In turn the source's own end is shut, and the far one.
        end = sorted(cable.interfaces, key=lambda interface: interface.node is source)[trial % 2]
        fail, repair = (cable.silence, cable.unsilence) if row is Row.SILENT else (end.shut, end.restore)
        whole = testbed.expectations()

        stream = Stream(source, target)
        stream.wait_until_flowing(20)
        time.sleep(random.uniform(0, 0.05))  # no fixed phase to BFD's timer
        fail()
        testbed.rest()  # the harness keeps off the CPU meanwhile
        time_when_met(testbed.expectations())
        stream.wait_until_flowing(20)
        samples[row].append(stream.stop().lost)

        stream = Stream(source, target)
        stream.wait_until_flowing(20)
        repair()
        time_when_met(whole)
        testbed.wait_until_watched(cable.interfaces)
        testbed.rest()
        samples[Row.REPAIR].append(stream.stop().lost)


def _first_link(testbed: Testbed, source: Node, target: Node) -> Segment:
    forwarding = testbed.forwarding[source]
    wait_for(lambda: forwarding.gateway(target.address), f"a route from {source.name} to {target.name}")
    gateway = forwarding.gateway(target.address)
    cables = (interface.segment for interface in source.interfaces)
    return next(cable for cable in cables if any(end.address == gateway for end in cable.interfaces))
