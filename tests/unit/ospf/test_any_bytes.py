"""No packet can crash the engine: the fuzzer's targets, on seeded mutations of good packets."""

from random import Random

import pytest

from fuzz import ospf_targets
from router_agent.protocols.ospf import OspfEngine
from router_agent.protocols.ospf.checksum import internet_checksum, lsa_checksum, lsa_is_intact


def mutate(data, random):
    data = bytearray(data)
    for _ in range(random.randint(1, 4)):
        data[random.randrange(len(data))] = random.choice(
            [0, 1, 2, 3, 5, 0x7F, 0x80, 0xFF, random.randrange(256)]
        )
    return bytes(data[: random.choice([len(data)] * 5 + [random.randrange(len(data))])])


@pytest.fixture(scope="module")
def examples():
    return ospf_targets.examples()


@pytest.mark.parametrize("target", ["decoders", "decoders3"])
def test_the_decoders_refuse_or_read_whatever_they_are_given(examples, target):
    random = Random(1)
    for _ in range(8000):
        getattr(ospf_targets, target)(mutate(random.choice(examples[target]), random))


@pytest.mark.parametrize("rounds", [15, pytest.param(1500, marks=pytest.mark.slow)])
@pytest.mark.parametrize("target", ["engine", "engine3", "nssa", "nssa3"])
def test_a_running_engine_survives_a_neighbour_that_talks_nonsense(examples, target, rounds):
    random = Random(rounds)
    for _ in range(rounds):
        packets = (mutate(random.choice(examples[target]), random) for _ in range(8))
        getattr(ospf_targets, target)(ospf_targets.SEPARATOR.join(packets))


@pytest.mark.parametrize(
    ("owner", "name", "broken"),
    [(OspfEngine, "receive", lambda *_: None), (ospf_targets, "internet_checksum", lambda _: 1)],
    ids=["the engine drops every packet", "no packet of the fuzzer's has its checksum"],
)
def test_the_engines_target_fails_where_it_would_test_nothing(examples, monkeypatch, owner, name, broken):
    hello = examples["engine"][0]
    ospf_targets.engine(hello)
    monkeypatch.setattr(owner, name, broken)
    with pytest.raises(AssertionError, match="dropped before its body was read"):
        ospf_targets.engine(hello)


def test_the_fast_checksums_equal_the_plain_loops():
    random = Random(1)
    for _ in range(500):
        data = bytes(random.choices([0, 255, random.randrange(256)], k=random.randint(20, 300)))
        total = sum(int.from_bytes(data[n : n + 2].ljust(2, b"\0")) for n in range(0, len(data), 2))
        assert (total + internet_checksum(data)) % 0xFFFF == 0

        blank = data[:16] + bytes(2) + data[18:]
        lsa = data[:16] + lsa_checksum(blank).to_bytes(2) + data[18:]
        plain = running = 0
        for byte in lsa[2:]:
            plain = (plain + byte) % 255
            running = (running + plain) % 255
        assert (plain, running) == (0, 0)
        assert lsa_is_intact(lsa)
        assert not lsa_is_intact(lsa[:-1] + bytes([lsa[-1] ^ 1]))
