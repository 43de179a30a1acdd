"""IPv6, the kinds of area and passwords: what the agent refuses or warns of, and that a lab refuses them."""

import pytest

from router_agent.config import ConfigError, parse_settings
from router_agent.config.effects import config_warnings
from router_agent.config.schema import plain_data, stated_keys
from tests.unit.settings.keys import with_keys

BASE = {"name": "A", "router_id": "1.1.1.1", "interfaces": [{"name": "eth1", "area": 1}]}
AREA, LINK = {"ospf.areas.*.id": 1}, {"ospf.virtual_links.*.router_id": "9.9.9.9"}
BOTH = {"families": ["ipv4", "ipv6"]}


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"families": []}, 'needs "ipv4", "ipv6" or both'),
        ({"families": ["ipv6"], "protocol": "rip"}, "rip carries only IPv4"),
        ({"families": ["ipv6"], "router_id": None}, "IPv6 alone needs a router_id"),
        ({"ospf.areas.*.id": 0, "ospf.areas.*.nssa": True}, "the backbone, area 0, cannot be"),
        (AREA | {"ospf.areas.*.nssa": True, "ospf.areas.*.stub": True}, "either a stub area or"),
        (AREA | {"ospf.areas.*.ranges": ["2001:db8::/32"]}, 'needs "ipv6" in families'),
        (AREA | {"ospf.areas.*.ranges": ["10.0.0.1/8"]}, "host bits are zero"),
        (AREA | {"ospf.areas.*.ranges": ["0.0.0.0/0"]}, "cannot be the default route"),
        (BOTH | {"ospf.hello_interval": 20_000}, "at most 65535 in version 3"),
        (LINK, "must name the area that the link crosses"),
        (LINK | AREA | {"ospf.virtual_links.*.area": 1, "ospf.areas.*.nssa": True}, "cannot cross a stub"),
        ({"security.mode": "plain", "security.key": "too long!"}, "at most 8 bytes"),
        ({"security.mode": "plain", "security.key": "k", "protocol": "rip"}, "only for OSPF"),
        ({"redistribute.*.source": "static", "redistribute.*.prefix": "::/0 le 129"}, "le <= 128"),
    ],
)
def test_the_agent_refuses_what_cannot_work(keys, complaint):
    with pytest.raises(ConfigError, match=complaint):
        parse_settings(with_keys(BASE, keys))


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        (BOTH | {"interfaces": [{"name": "eth1", "protocol": "gossip"}]}, "gossip, which carries only IPv4"),
        ({"security.mode": "plain", "security.key": "k"}, "shows the key to anyone"),
        (
            {"protection.tunnels": True, "protocol": "rip", "interfaces": [{"name": "eth1"}]},
            "only OSPF uses it",
        ),
        ({"default_originate_always": False}, "default_originate is false"),
        ({"ospf.authentication_trailer": False}, 'families has no "ipv6"'),
        (BOTH | {"ospf.authentication_trailer": False}, 'security.mode is "none"'),
        (AREA | {"ospf.areas.*.ranges": ["10.0.0.0/8"]}, "only an area border router"),
        (LINK | {"ospf.virtual_links.*.area": 7}, "no interface is in area 0.0.0.7"),
    ],
)
def test_the_agent_warns(keys, warning):
    data = with_keys(BASE, keys)
    found = config_warnings(parse_settings(data), stated_keys(data))
    assert found
    assert all(warning in each.message for each in found)


def test_a_virtual_link_makes_a_border_router_and_any_spelling_of_an_address_means_the_same():
    keys = BOTH | AREA | LINK | {"ospf.virtual_links.*.area": 1, "ospf.areas.*.ranges": ["2001:0DB8:0::/32"]}
    data = with_keys(BASE, keys)
    config = parse_settings(data)
    assert config_warnings(config, stated_keys(data)) == []
    assert plain_data(config, defaults=False)["ospf"]["areas"][0]["ranges"] == ["2001:db8::/32"]
    assert parse_settings(plain_data(config, defaults=True)) == config
