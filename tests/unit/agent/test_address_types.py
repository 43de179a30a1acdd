"""Addresses and prefixes of both families, held against the standard library's `ipaddress`."""

import re
import subprocess
import sys
from ipaddress import IPv4Address, IPv6Address, get_mixed_type_key, ip_address, ip_interface, ip_network
from itertools import product
from random import Random

import pytest

from router_agent.core.addresses import Address, Family, InterfaceAddress, Prefix, dotted, parse_dotted
from router_lab import project

FAMILIES = {4: Family.IPV4, 6: Family.IPV6}


def random_interfaces(seed):
    """The families share bit patterns, and addresses lie close together, so that prefixes nest."""
    random = Random(seed)
    patterns = [0, -1, random.getrandbits(32), random.getrandbits(128)]
    for kind, width in (IPv4Address, 32), (IPv6Address, 128):
        for bits in patterns:
            for flipped in 0, 1 << random.randrange(width):
                for length in 0, width, random.randint(1, width - 1):
                    yield ip_interface((kind((bits ^ flipped) % 2**width), length))


@pytest.mark.parametrize("seed", range(10))
def test_an_address_is_parsed_packed_and_written_as_by_ipaddress(seed):
    for theirs in (interface.ip for interface in random_interfaces(seed)):
        ours = Address.parse(str(theirs))
        assert (ours.family, ours.packed) == (FAMILIES[theirs.version], theirs.packed)
        assert ours == Address.from_packed(theirs.packed) == Address.parse(theirs.exploded.upper())
        # Like `ip`, we write the last 32 bits dotted where they may embed an IPv4 address: "::ffff:10.0.0.1".
        embeds_ipv4 = theirs.version == 6 and int(theirs) >> 32 in (0, 0xFFFF)
        assert ip_address(str(ours)) == theirs
        assert embeds_ipv4 or f"{ours:>40}" == f"{theirs!s:>40}"


@pytest.mark.parametrize("seed", range(10))
def test_a_prefix_has_the_network_and_mask_that_ipaddress_gives(seed):
    for theirs in random_interfaces(seed):
        own, network = InterfaceAddress.parse(str(theirs)), theirs.network
        prefix = own.prefix
        assert prefix == Prefix.parse(str(theirs)) == Prefix.around(own.address, network.prefixlen)
        assert (ip_interface(str(own)), ip_network(str(prefix))) == (theirs, network)
        assert (prefix.family, prefix.mask.packed) == (FAMILIES[theirs.version], network.netmask.packed)
        assert (prefix.network + (network.num_addresses - 1)).packed == network.broadcast_address.packed
        assert own.is_alone == (network.num_addresses == 1)
        assert ip_network(str(own.host)) == ip_network(theirs.ip)


@pytest.mark.parametrize("seed", range(5))
def test_containment_equality_and_order_are_those_of_ipaddress(seed):
    pairs = [(InterfaceAddress.parse(str(each)), each) for each in random_interfaces(seed)]
    for (one, first), (other, second) in product(pairs, repeat=2):
        is_inside = first.version == second.version and second.network.subnet_of(first.network)
        assert one.prefix.contains(other.prefix) == is_inside
        assert one.prefix.covers(other.address) == (second.ip in first.network)
        assert (one.address == other.address) == (first.ip == second.ip)
        assert (one.prefix == other.prefix) == (first.network == second.network)
        assert (one.address < other.address) == (get_mixed_type_key(first.ip) < get_mixed_type_key(second.ip))
        keys = get_mixed_type_key(first.network), get_mixed_type_key(second.network)
        assert (one.prefix < other.prefix) == (keys[0] < keys[1])


def test_the_same_bits_in_two_families_are_two_destinations():
    assert len({Address.parse(text) for text in ("10.0.0.1", "::10.0.0.1", "::ffff:10.0.0.1")}) == 3
    assert len({Prefix.parse("0.0.0.0/0"), Prefix.parse("::/0")}) == 2


@pytest.mark.parametrize("text", ["192.0.2.77", "2001:db8::77"])
def test_the_prefixes_that_cover_an_address_come_longest_first(text):
    host = ip_network(text)
    expected = [str(host.supernet(shorter)) for shorter in range(host.prefixlen + 1)]
    assert list(map(str, Prefix.covering(Address.parse(text)))) == expected


@pytest.mark.parametrize("text", ["10.8.0.2 peer 10.8.0.1/32", "2001:db8::2 peer 2001:db8:1::1/64"])
def test_an_address_with_a_peer_connects_to_the_subnet_of_the_peer(text):
    own, far = text.split(" peer ")
    address = InterfaceAddress.parse(text)
    assert str(address) == text
    assert [ip_network(str(each)) for each in address.prefixes] == [
        ip_interface(far).network,
        ip_network(own),
    ]
    assert address.own_length == ip_network(own).prefixlen


@pytest.mark.parametrize(
    ("parse", "text", "family", "complaint"),
    [
        (Address.parse, "10.1", None, '"10.1" is not an IPv4 address'),
        (Address.parse, "10.0.0.1\0", None, "is not an IPv4 address"),
        (Address.parse, "1::2::3", None, "is not an IPv6 address"),
        (Address.parse, "2001:db8::1", Family.IPV4, "is not an IPv4 address"),
        (Address.parse, "10.0.0.1", Family.IPV6, "is not an IPv6 address"),
        (Prefix.parse, "10.0.0.0/33", None, "from /0 to /32"),
        (Prefix.parse, "2001:db8::/129", None, "from /0 to /128"),
        (Prefix.parse, "2001:db8::", None, "from /0 to /128"),
        (Prefix.parse, "2001:db8::/32", Family.IPV4, "is not an IPv4 address"),
        (InterfaceAddress.parse, "10.8.0.2 peer 2001:db8::1/128", None, "is not an IPv6 address"),
    ],
)
def test_text_that_is_malformed_or_of_the_wrong_family_is_refused(parse, text, family, complaint):
    with pytest.raises(ValueError, match=re.escape(complaint)):
        parse(text, family)


def test_an_id_is_32_bits_written_like_an_ipv4_address():
    assert (parse_dotted("0.0.1.2"), dotted(258)) == (258, "0.0.1.2")
    with pytest.raises(ValueError, match="is not an IPv4 address"):
        parse_dotted("::1")


def test_mypy_refuses_one_type_in_place_of_another():
    kinds = ["RouterId", "AreaId", "Address", "Prefix"]
    pairs = list(product([*kinds, "int"], kinds))
    program = [f"def f{n}(x: {given}) -> {wanted}: return x" for n, (given, wanted) in enumerate(pairs)]
    program.append(f"from router_agent.core.addresses import {', '.join(kinds)}")
    command = [sys.executable, "-m", "mypy", "--config-file=", "--strict", "-c", "\n".join(program)]
    found = subprocess.run(command, cwd=project.ROOT, capture_output=True, text=True, check=False).stdout
    refused = {
        pairs[int(line) - 1] for line in re.findall(r"<string>:(\d+): error: Incompatible return", found)
    }
    assert refused == {(given, wanted) for given, wanted in pairs if given != wanted}
