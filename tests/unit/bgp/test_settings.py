"""Every key of `[bgp]` changes what the router does or draws a warning, and a bad one is refused."""

from functools import cache

import pytest

from router_agent.config import ConfigError, parse_settings
from router_agent.config.effects import config_warnings
from router_agent.config.schema import plain_data, stated_keys
from router_agent.control import grammar
from router_agent.core.streams import Connect, Send
from tests.unit.bgp.stories import Internet, many
from tests.unit.settings.keys import BGP, both_ways, with_keys

NEIGHBORS = [
    {"address": "10.0.1.2", "as": 2},
    {"address": "10.0.3.2", "as": 1},
    {"address": "10.0.4.2", "as": 2},
]
FILE = {"protocol": "none", "bgp": {"as": 1, "announce": "30.0.0.0/8", "neighbors": NEIGHBORS}}


@cache  # many values are defaults, and so give the same settings
def story(config):
    """All that A sends and learns among two routers of its own AS and two of another, until it stops."""
    net, seen = Internet(A=1, B=2, C=1, D=1, E=2).link("AB", "AC", "AD", "AE"), []
    for name, prefixes in {"B": many(2), "C": "40.0.0.0/8", "D": "50.0.0.0/8", "E": many(2)}.items():
        net.set(name, announce=prefixes).set_neighbor(name, "A", export=[{"add_communities": "7:7"}])
    carry_out = net.tcp.carry_out

    def watch(node, request):
        if node.name == "A" and isinstance(request, Connect | Send):
            seen.append((net.now, request[1]))
        carry_out(node, request)

    net.tcp.carry_out = watch
    net.reconfigure("A", bgp=config.bgp, bfd=config.bfd)
    net.run(4)
    seen += [dict(net["A"].routes), set(net["A"].watched), net.paths("A", many(1)[0])]
    net.stop("A")
    net.run(3)
    return seen


def warnings(data):
    return [str(each) for each in config_warnings(parse_settings(data), stated_keys(data))]


@pytest.mark.parametrize("key", BGP)
def test_a_key_draws_a_warning_exactly_where_it_changes_nothing(key):
    files = [with_keys(FILE, keys) for keys in both_ways(key, BGP[key])]
    first, second = map(parse_settings, files)
    assert bool(warnings(files[0])) == (story(first) == story(second))
    assert parse_settings(plain_data(second, defaults=False)) == second


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"bgp": None}, '"none" needs a [bgp] table'),
        ({"protocol": "bgp"}, 'must be "ospf", "rip", "gossip" or "none"'),
        ({"bgp.as": None}, 'bgp: needs the key "as"'),
        ({"bgp.hold_time": 20}, "must be longer than keepalive_interval (30)"),
        ({"bgp.announce": "10.0.0.1/8"}, 'host bits are zero, such as "10.0.0.0/8"'),
        ({"bgp.announce": "224.0.0.0/8"}, "no router forwards to 224.0.0.0/8"),
        ({"bgp.neighbors.*.as": None}, 'bgp.neighbors[0]: needs the key "as"'),
        ({"bgp.neighbors.*.address": "10.0.3.2"}, "is the same as an earlier address"),
        ({"bgp.neighbors.*.client": True}, "is for a neighbour in our AS, 1, and this one is in 2"),
        ({"bgp.neighbors.*.password": "s3cret" * 14}, "must be at most 80 bytes long"),
        ({"bgp.neighbors.*.import.*.prefix": "10.0.0.0/8 le 7"}, "8 <= ge <= le <= 32"),
        ({"bgp.neighbors.*.import.*.as_path": "("}, "must be a regular expression"),
        ({"bgp.neighbors.*.import.*.community": "70000:1"}, "must be a community"),
    ],
)
def test_a_bad_setting_is_refused_with_its_cause(keys, message):
    with pytest.raises(ConfigError) as raised:
        parse_settings(with_keys(FILE, keys))
    assert message in str(raised.value)
    assert "s3cret" not in str(raised.value)


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ({"default_originate": True}, "each neighbour has a default_originate of its own"),
        ({"security.mode": "md5", "security.key": "x"}, "each neighbour has a password of its own"),
        ({"interfaces.*.name": "eth1", "interfaces.*.cost": 5}, 'the protocol is "none"'),
        ({"bgp.neighbors.*.import": [{"med": 1}, {"med": 2}]}, "an earlier rule matches every route"),
    ],
)
def test_a_key_that_bgp_does_not_use_is_warned_of(keys, warning):
    assert warning in warnings(with_keys(FILE, keys))[0]


@pytest.mark.parametrize(
    ("line", "command"),
    [
        ("sh bgp su", "bgp_summary"),
        ("sh ip bgp", "bgp_routes"),
        ("show bgp 10.0.0.0/8", "bgp_prefix"),
        ("sh b", "bfd"),
    ],
)
def test_the_console_tells_a_prefix_from_a_word(line, command):
    assert grammar.parse(line.split()).command == command
