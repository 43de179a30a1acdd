"""Authentication with FRR and BIRD, and encryption between agents. Each pair of routers has its own cable."""

import socket
from itertools import pairwise
from types import SimpleNamespace

import pytest

from tests.interop.harness import (
    Agent,
    Bird,
    Capture,
    Frr,
    Settings,
    wait_for,
    wait_for_shortest_paths,
    wait_for_value,
)

OLD, NEW = (1, "first-secret"), (2, "second-secret")
PAIRS = {
    "md5-frr": ("md5", Frr),
    "md5-bird": ("md5", Bird),
    "hmac-bird": ("hmac-sha256", Bird),
    "encrypt": ("encrypt", Agent),
}
OSPF, UDP = 89, 17


@pytest.fixture(scope="module")
def pairs(module_network):
    pairs = {}
    for label, (mode, kind) in PAIRS.items():
        ours, theirs = module_network.node(f"{label}-ours"), module_network.node(f"{label}-theirs")
        cable = module_network.cable(ours, theirs)
        settings = Settings(retransmit=2, security=mode, keys=(OLD,), bfd_ms=300, bfd_multiplier=5)
        pairs[label] = SimpleNamespace(
            capture=Capture(cable[theirs]),
            ours=Agent(ours, settings).start(),
            theirs=kind(theirs, settings).start(),
            near=cable[ours].address,
            far=cable[theirs].address,
        )
    wait_for_shortest_paths(module_network)
    yield pairs
    for pair in pairs.values():
        pair.capture.stop()


def packets(pair, source, protocol, since=0):
    """The IP payloads that `source` sent."""
    wanted = b"\x08\x00", protocol, socket.inet_aton(source)
    return [
        frame[34:]
        for frame in pair.capture.frames[since:]
        if (frame[12:14], frame[23], frame[26:30]) == wanted
    ]


def wait_until_up(pair):
    for daemon, peer in [(pair.ours, pair.far), (pair.theirs, pair.near)]:
        wait_for_value(daemon.neighbors, {peer: "Full"}, f"the adjacency of {daemon}")
        wait_for_value(daemon.bfd_sessions, {peer: "up"}, f"the BFD session of {daemon}")


def outlast_the_dead_interval(pairs):
    marks = {label: len(pair.capture.frames) for label, pair in pairs.items()}
    for label, pair in pairs.items():
        wait_for(
            lambda pair=pair, label=label: len(packets(pair, pair.far, OSPF, marks[label])) > 5, "six hellos"
        )


@pytest.mark.parametrize("label", PAIRS)
def test_ospf_and_bfd_come_up(pairs, label):
    wait_until_up(pairs[label])
    assert pairs[label].ours.node.reaches(pairs[label].theirs.node)


def test_a_capture_of_encrypted_routing_shows_no_prefix_and_no_name(pairs):
    def secrets_shown(pair):
        wait_until_up(pair)
        node = pair.ours.node
        words = [node.name.encode(), socket.inet_aton(node.router_id)]
        return [any(word in packet for packet in packets(pair, pair.near, OSPF)) for word in words]

    assert secrets_shown(pairs["md5-bird"]) == [True, True]
    sealed = pairs["encrypt"]
    assert secrets_shown(sealed) == [False, False]
    datagrams = [packet for packet in packets(sealed, sealed.near, UDP) if packet[2:4] == (3784).to_bytes(2)]
    assert {packet[8] for packet in datagrams} == {packet[0] for packet in packets(sealed, sealed.near, OSPF)}
    assert {packet[8] for packet in datagrams} == {0xE1}


def test_the_agent_restarts_and_its_sequence_numbers_never_go_back(pairs, module_network):
    for pair in pairs.values():
        pair.ours.kill()
        pair.ours.start()
    for label, pair in pairs.items():
        wait_until_up(pair)
        if label != "encrypt":
            numbers = [int.from_bytes(packet[20:24]) for packet in packets(pair, pair.near, OSPF)]
            assert numbers
            assert all(earlier < later for earlier, later in pairwise(numbers))
    wait_for_shortest_paths(module_network)


def test_a_recording_is_dropped_and_counted_by_an_agent_that_has_just_restarted(pairs):
    pair = pairs["encrypt"]
    wait_until_up(pair)
    source = socket.inet_aton(pair.far)
    recording = [frame for frame in pair.capture.frames if (frame[23], frame[26:30]) == (OSPF, source)]
    pair.theirs.kill()
    pair.ours.kill()
    pair.ours.start()
    wait_for(lambda: pair.ours.command("status")["is_running"], "the agent to start")
    with pair.theirs.node.entered(), socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as wire:
        wire.bind(("eth1", 0))

        def replay_and_count():
            for frame in recording:
                wire.send(frame)
            return pair.ours.command("counters")["security"]["security_unproven"] >= len(recording) > 5

        wait_for(replay_and_count, "the recording to be counted", interval=0.3)
    assert pair.ours.neighbors() == {}
    pair.theirs.start()
    wait_until_up(pair)


def test_keys_roll_over_with_no_adjacency_lost(pairs):
    for pair in pairs.values():
        wait_until_up(pair)
    logged = {label: len(pair.ours.log()) for label, pair in pairs.items()}
    marks = {label: len(pair.capture.frames) for label, pair in pairs.items()}
    for pair in pairs.values():
        pair.ours.reconfigure(keys=(OLD, NEW))
        pair.theirs.reconfigure(keys=(OLD, NEW))
        pair.ours.reconfigure(keys=(NEW, OLD))
    outlast_the_dead_interval(pairs)
    for pair in pairs.values():
        pair.theirs.reconfigure(keys=(NEW,))
        pair.ours.reconfigure(keys=(NEW,))
    outlast_the_dead_interval(pairs)

    for label, pair in pairs.items():
        assert (pair.ours.neighbors(), pair.theirs.neighbors()) == ({pair.far: "Full"}, {pair.near: "Full"})
        assert "Full" not in pair.ours.log()[logged[label] :]  # neither left nor reached again
        sent = packets(pair, pair.near, OSPF, marks[label])
        assert sent[-1][3 if label == "encrypt" else 18] == NEW[0]
        assert not any(secret in pair.ours.log() for _, secret in (OLD, NEW))


def test_a_wrong_key_ends_the_adjacency_and_is_named(pairs):
    for pair in pairs.values():
        pair.ours.reconfigure(keys=((pair.ours.settings.keys[0][0], "mistyped"),))
    for pair in pairs.values():
        wait_for_value(pair.ours.full_neighbors, set(), "the adjacency to end")
        assert any(pair.far in line and "key" in line for line in pair.ours.log().splitlines())
        assert "mistyped" not in pair.ours.log()
