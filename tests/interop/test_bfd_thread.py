"""The BFD thread on real sockets, without the rest of the agent."""

import os
import subprocess
import sys
import time
from contextlib import ExitStack, closing

import pytest

from router_agent.core.addresses import Address
from router_agent.core.engine import Peer, PeerLost, Watch
from router_agent.core.settings import BfdSettings, Config, Key, SecurityMode, SecuritySettings
from router_agent.linux.bfd_thread import BfdThread
from router_agent.linux.run_queue import RunQueue
from tests.interop.harness import wait_for, wait_for_value

CABLES = 40
ENCRYPT = SecuritySettings(SecurityMode.ENCRYPT, (Key(1, b"a shared secret"),))


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        stack.callback(sys.setswitchinterval, sys.getswitchinterval())
        yield stack


def peer_of(interface):
    far = next(end for end in interface.segment.interfaces if end is not interface)
    return Peer(interface.name, Address.parse(far.address))


@pytest.mark.parametrize("security", [SecuritySettings(), ENCRYPT], ids=["clear", "encrypt"])
def test_only_a_silent_cable_fails_while_the_main_thread_computes(network, cleanup, security):
    a, b = network.node("A"), network.node("B")
    cables = [network.cable(a, b) for _ in range(CABLES)]
    threads, outputs = {}, {a: [], b: []}
    for node in (a, b):
        config = Config(bfd=BfdSettings(True, 100, 5), security=security)
        with node.entered():
            threads[node] = BfdThread(config, outputs[node].append)
        cleanup.callback(threads[node].close)
        for interface in node.interfaces:
            threads[node].watch(Watch(peer_of(interface), Address.parse(interface.address), True))

    def detection_times(node):
        return [session.detection_ms for session in threads[node].sessions() if session.state == "Up"]

    def losses(node):
        return [output.peer for output in outputs[node] if isinstance(output, PeerLost)]

    for node in (a, b):
        wait_for_value(lambda node=node: detection_times(node), [500] * CABLES, "all sessions")
    cables[7].silence()
    end = time.monotonic() + 1.5
    while time.monotonic() < end:  # holds the interpreter for three detection times
        pass
    for node in (a, b):
        wait_for_value(lambda node=node: losses(node), [peer_of(cables[7][node])], "the one failure")

    threads[a].close()
    wait_for_value(lambda: detection_times(b), [], "the sessions to end")
    assert len(losses(b)) == 1


def test_the_run_queue_is_long_only_while_processes_crowd_the_cpus(cleanup):
    queue = cleanup.enter_context(closing(RunQueue()))
    spin = ["nice", "-n19", "timeout", "20", "sh", "-c", "while :; do :; done"]
    with ExitStack() as crowd:
        for _ in range(4 * os.cpu_count()):  # and this test, which is running too
            crowd.callback(crowd.enter_context(subprocess.Popen(spin)).terminate)
        wait_for(queue.is_long, "a long run queue")
    wait_for(lambda: not queue.is_long(), "a short run queue")


def test_a_port_that_is_taken_is_named(network, cleanup):
    with network.node("A").entered():
        cleanup.callback(BfdThread(Config(), print).close)
        with pytest.raises(OSError, match="cannot listen for BFD on UDP port 3784"):
            BfdThread(Config(), print)
