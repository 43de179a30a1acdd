"""The harness can be trusted: it sees wrong routes and lost packets, and leaves nothing behind."""

import subprocess
import sys
from pathlib import Path

from tests.interop.harness import Bird, Frr, Stream, route_errors, wait_for, wait_for_shortest_paths
from tests.interop.harness.agent import PROJECT


def test_a_wrong_route_and_a_silent_cable_are_noticed(network):
    a, b = network.node("A"), network.node("B")
    cable = network.cable(a, b)
    Frr(a).start()
    Bird(b).start()
    wait_for_shortest_paths(network)

    stream = Stream(a, b)
    stream.wait_until_flowing()
    assert stream.stop().lost == 0

    cable.silence()
    count = Stream(a, b)
    assert not a.reaches(b)
    count = count.stop()
    assert count.lost == count.sent > 0
    cable.unsilence()

    a.ip(f"route add {b.loopback} via 10.1.0.9")
    assert "A to B: expected {'10.1.0.2'}, found {'10.1.0.9'}" in route_errors(network)


def test_processes_die_with_a_harness_that_is_killed(network):
    script = (
        "import os, shutil; from tests.interop.harness import Network; network = Network();"
        "print(network.node('A').spawn('sleep', 600).pid, flush=True);"
        "shutil.rmtree(network.directory); os.kill(os.getpid(), 9)"
    )
    pid = int(subprocess.run([sys.executable, "-c", script], cwd=PROJECT, stdout=subprocess.PIPE).stdout)
    wait_for(lambda: not Path(f"/proc/{pid}/ns/net").exists(), "the process to end")
