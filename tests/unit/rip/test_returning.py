"""A lost router that returns is accepted, and a recording of it is not."""

import pytest

from router_agent.core.engine import Boot
from router_agent.protocols.rip import RipEngine
from router_agent.protocols.rip.packet import GROUP, Command, decode
from router_agent.simulation import Simulation
from router_agent.simulation.driver import engine_for
from tests.unit.rip.test_rip import B, keyed, rip


def pair(mode="md5", boots=(), **options):
    """A and B. `boots` are B's first sequence numbers, one for each start."""
    boots = list(boots)

    def engine(config, now):
        return (
            RipEngine(config, Boot(sequence=boots.pop(0)))
            if config.name == "B" and boots
            else engine_for(config, now)
        )

    return Simulation.line("A", "B", engine=engine, **rip(keyed(mode, (1, b"secret"))), **options)


def make_like_frr(network):
    """B neither asks nor answers."""
    network.drops = lambda each: (
        each.sender == "B"
        and (each.datagram.destination != GROUP or decode(each.datagram.payload).command is Command.REQUEST)
    )


def replay(network, packets):
    for each in packets:
        if each.sender == "B":
            network.deliver(network["A"].ports["eth1"], each.datagram)
            network.run(0.5)


def test_a_router_that_answers_no_request_is_accepted_after_a_silence():
    network = pair()
    make_like_frr(network)
    network.run(100).silence("A", "B")
    assert network.run(200)["A"].route(B) is None
    network.restore()
    assert network.run_until(lambda: network["A"].route(B)) <= 35


def test_a_router_that_counts_from_1_again_is_accepted_once_its_routes_have_timed_out():
    network = pair(boots=[0, 0])
    make_like_frr(network)
    network.run(3000).restart("B")
    assert network.run_until(lambda: not network["A"].route(B)) > 140
    assert network.run_until(lambda: network["A"].route(B)) <= 35


def test_frr_is_accepted_in_the_place_of_an_agent_that_died():
    network = pair(boots=[250_000_000, 0]).run(100)
    network.crash("B")
    make_like_frr(network.run(200))
    network.restart("B")
    assert network.run_until(lambda: network["A"].route(B)) < 2


@pytest.mark.parametrize("mode", ["md5", "hmac-sha256"])
def test_a_router_that_answers_must_still_show_that_it_hears_us(mode):
    network = pair(mode, detection_time=0.15).run(100)
    network.silence("A", "B")
    network.run(1).restore()
    network.drops = lambda each: each.sender == "A"
    assert network.run(4000)["A"].route(B) is None
    network.drops = lambda each: False
    assert network.run(36)["A"].route(B)


@pytest.mark.parametrize("leave", [Simulation.crash, Simulation.stop])
def test_no_recording_brings_back_a_router_that_answers(leave):
    network = pair()
    packets = network.capture()
    leave(network.run(100), "B")
    recording = list(packets)
    changed = network.run(200).last_route_change
    replay(network, recording * 2)
    assert (network["A"].route(B), network.last_route_change) == (None, changed)


def test_one_packet_played_again_and_again_brings_back_no_router():
    network = pair()
    make_like_frr(network)
    packets = network.capture()
    network.run(100).crash("B")
    last = [each for each in packets if each.sender == "B"][-1]
    replay(network.run(200), [last] * 5)
    assert network["A"].route(B) is None


def test_a_router_that_lost_its_count_proves_itself_by_an_answer_that_serves_once():
    network = pair(boots=[1000, 1010]).run(3000)
    network.cut("A", "B")
    network.restart("B")
    packets = network.capture()
    network.restore()
    assert network.run_until(lambda: network["A"].route(B)) < 0.01
    network.run(100).crash("B")
    replay(network.run(200), list(packets))
    assert network["A"].route(B) is None
