"""Parts of an UPDATE that do not belong on the session are left out, and the rest counts."""

from router_agent.core.addresses import Family
from router_agent.protocols.bgp import update

ORIGIN_AND_NEXT_HOP = "400101 00  400304 0a000001"


def body(attributes):
    packed = bytes.fromhex(ORIGIN_AND_NEXT_HOP + attributes)
    return bytes(2) + len(packed).to_bytes(2) + packed + bytes([24, 192, 0, 2])


def test_a_session_of_ipv6_alone_takes_no_ipv4_route():
    plain = body("400206 0201 0000fde9")
    assert update.decode(plain, 4, False, [Family.IPV4]).announced
    assert not update.decode(plain, 4, False, [Family.IPV6]).announced


def test_an_as4_path_counts_without_the_segments_of_a_confederation():
    received = update.decode(body("400206 0202 fde9 5ba0  c0110c 0301 0000fc00 0201 00010000"), 2, False)
    assert [attributes.as_path for attributes, _ in received.announced] == [(65001, 65536)]
