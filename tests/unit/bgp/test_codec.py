"""Bytes that are written out by hand from the RFCs' layouts, and what RFC 7606 makes of bad ones."""

from random import Random

import pytest

from fuzz import bgp_targets
from router_agent.core.addresses import Address, Prefix
from router_agent.protocols.bgp import attributes, update
from router_agent.protocols.bgp.attributes import Aggregator, Attributes
from router_agent.protocols.bgp.errors import SessionError
from router_agent.protocols.bgp.messages import LONGEST, Open
from tests.unit.bgp.stories import many
from tests.unit.ospf.test_any_bytes import mutate

ORIGIN, PATH, HOP = "400101 00", "400206 0201 0000fde8", "400304 0a000102"
GOOD, NLRI = ORIGIN + PATH + HOP, "18 cb0071"
PREFIX = Prefix.parse("203.0.113.0/24")
PLAIN = Attributes(as_path=(65000,), next_hop=Address.parse("10.0.1.2"))


def decode(listed, nlri=NLRI, width=4, is_internal=False):
    data = bytes.fromhex(listed)
    return update.decode(bytes(2) + len(data).to_bytes(2) + data + bytes.fromhex(nlri), width, is_internal)


def test_a_plain_update_both_ways():
    assert decode(GOOD) == ([], [(PLAIN, [PREFIX])], [])
    (message,) = update.announcements(attributes.encode(PLAIN, 4), [PREFIX])
    assert message == bytes.fromhex("ff" * 16 + "002f 02 0000 0014" + GOOD + NLRI)


def test_the_spare_bits_of_a_prefix_mean_nothing():
    ((_, prefixes),) = decode(GOOD, "00 09 0aff 20 01020304").announced
    assert list(map(str, prefixes)) == ["0.0.0.0/0", "10.128.0.0/9", "1.2.3.4/32"]


@pytest.mark.parametrize(
    "listed",
    [
        "400101 03" + PATH + HOP,
        "400102 0000" + PATH + HOP,
        "c00101 00" + PATH + HOP,
        ORIGIN + "400206 0202 0000fde8" + HOP,
        ORIGIN + "400202 0200" + HOP,
        ORIGIN + "400207 0201 0000fde8 02" + HOP,
        ORIGIN + "400206 0301 0000fde8" + HOP,
        ORIGIN + "400206 0201 00000000" + HOP,
        ORIGIN + PATH + "400305 0a00010200",
        ORIGIN + PATH + "400304 e0000001",
        *(ORIGIN + PATH, ORIGIN + HOP, PATH + HOP),
        *(GOOD + bad for bad in ("800403 000001", "c00800", "c00803 000001", "c01004 00000001")),
        *(GOOD + bad for bad in ("c02008 0000000100000002", "400503 000001", "800903 000001", "800a00")),
        *(GOOD + bad for bad in ("c06305 00", "c063", "d06300")),
    ],
)
def test_a_bad_attribute_withdraws_the_prefixes(listed):
    withdrawn, announced, (problem,) = decode(listed, is_internal=True)
    assert (withdrawn, announced) == ([PREFIX], ())
    assert problem.endswith("count as withdrawn")


@pytest.mark.parametrize(
    "extra",
    [
        "400601 00",
        "c00705 0000000102",
        "400101 02",
        "400503 000001",
        "400504 00000001",
        "800900",
        "806301 00",
        "c01101 00",
    ],
)
def test_what_decides_nothing_or_is_not_for_another_as_to_say_is_discarded(extra):
    assert decode(GOOD + extra).announced == [(PLAIN, [PREFIX])]


@pytest.mark.parametrize(
    ("listed", "nlri", "error"),
    [
        (GOOD, "21 0102030405", (3, 10)),
        (GOOD, "18 cb00", (3, 10)),
        (GOOD + "406300", NLRI, (3, 2)),
        ("800f03 000101" * 2, "", (3, 1)),
        ("400101 03", "", (3, 1)),
        (ORIGIN + PATH + "800e09 000101 05 0a000102 00", "", (3, 9)),
    ],
)
def test_the_session_ends_where_the_prefixes_are_in_doubt(listed, nlri, error):
    with pytest.raises(SessionError) as raised:
        decode(listed, nlri)
    assert raised.value.error.value == error


def test_ipv4_may_come_in_the_multiprotocol_attributes():
    listed = "800e0d 000101 04 0a000102 00" + NLRI + "800f05 000101 080a" + ORIGIN + PATH
    assert decode(listed, "") == ([Prefix.parse("10.0.0.0/8")], [(PLAIN, [PREFIX])], [])


def test_an_unknown_transitive_attribute_goes_on_as_partial():
    ((passed, _),) = decode(GOOD + "c06302 abcd").announced
    assert attributes.encode(passed, 4) == bytes.fromhex(GOOD + "e06302 abcd")


def test_a_two_byte_neighbour_sees_as_trans_and_adds_to_the_true_path():
    big = PLAIN._replace(as_path=(70000,), aggregator=Aggregator(70000, 1))
    carried = HOP + "c00706 5ba0 00000001" + "c01106 0201 00011170" + "c01208 00011170 00000001"
    assert attributes.encode(big, 2) == bytes.fromhex(ORIGIN + "400204 0201 5ba0" + carried)
    ((back, _),) = decode(ORIGIN + "400206 0202 0007 5ba0" + carried, width=2).announced
    assert back == big._replace(as_path=(7, 70000))


@pytest.mark.parametrize("width", [2, 4])
def test_every_attribute_and_many_prefixes_survive_the_wire(width):
    prefixes, rich = list(map(Prefix.parse, many(2000))), bgp_targets.RICH
    rich = rich._replace(as_path=(*range(1, 300), *rich.as_path))
    messages = list(update.announcements(attributes.encode(rich, width), prefixes))
    assert LONGEST - 4 < max(map(len, messages)) <= LONGEST
    received = [update.decode(each[19:], width, True).announced[0] for each in messages]
    assert ({each for each, _ in received}, [p for _, some in received for p in some]) == ({rich}, prefixes)


def test_an_open_may_have_no_options_or_extended_ones():
    assert Open.decode(bytes.fromhex("04 0007 005a 00000001 00")) == Open(7, 90, 1, ((1, 1),), False, False)
    extended = "04 5ba0 005a 00000001 ff ff000b 020008 4104 00011170 6300"
    assert Open.decode(bytes.fromhex(extended)) == Open(70000, 90, 1, ((1, 1),), True, False)


@pytest.mark.parametrize(("target", "rounds"), [("decoders", 1500), ("engine", 150)])
def test_no_bytes_crash_it(target, rounds):
    random, examples = Random(1), bgp_targets.examples()[target]
    for _ in range(rounds):
        getattr(bgp_targets, target)(mutate(random.choice(examples), random))
