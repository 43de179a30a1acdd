import codecs

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from router_agent.config import Config, ConfigError, parse_settings
from router_agent.config.file import LIMIT_BYTES, ConfigFile
from router_agent.config.schema import plain_data
from router_agent.core.addresses import Address
from router_agent.core.settings import Key, NetworkType, SecurityMode

CLEAN = """\
name = "Zürich"
router_id = "10.255.0.1"
redistribute = ["static"]

[ospf]
hello_interval = 1
[[ospf.areas]]
id = "0.0.0.2"
stub = true

[security]
mode = "md5"
key = "s3cret"
[[security.accept]]
key_id = 2
key = "older"

[[interfaces]]
name = "eth1"
network = "point-to-multipoint"
area = 2
neighbors = [{address = "10.1.0.2", cost = 10}]
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(content):
        (tmp_path / "a.toml").write_bytes(content.encode() if isinstance(content, str) else content)
        return ConfigFile("a.toml").settings()

    return load


def refusal(load, content):
    with pytest.raises(ConfigError) as error:
        load(content)
    return str(error.value)


def test_an_empty_file_gives_the_defaults(load):
    assert load("") == Config()


def test_every_table_is_read(load):
    config = load(CLEAN)
    assert (config.name, config.router_id) == ("Zürich", Address.parse("10.255.0.1"))
    assert (config.ospf.hello_interval, config.ospf.dead_interval) == (1, 4)
    assert config.security.mode is SecurityMode.MD5
    assert config.security.keys == (Key(1, b"s3cret"), Key(2, b"older"))
    (interface,) = config.interfaces
    assert interface.network is NetworkType.POINT_TO_MULTIPOINT
    assert interface.area == config.ospf.areas[0].id == 2
    assert interface.neighbors[0].cost == 10


@pytest.mark.parametrize("defaults", [True, False])
def test_settings_written_as_data_read_back_the_same(load, defaults):
    config = load(CLEAN + "[rip]\nupdate_interval = 10\ntimeout = 180")  # the default, but not six intervals
    assert parse_settings(plain_data(config, defaults=defaults)) == config


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "  \n"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("utf-16-be"),
        codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-32"),
        codecs.BOM_UTF32_BE + CLEAN.encode("utf-32-be"),
        CLEAN.replace("= 1\n", '= "1"\n').replace("true", '"Yes"').replace("= 2\n", '= " 2"\n'),
        CLEAN.replace("[ospf", "[OSPF").replace("md5", "MD5").replace("hello_interval", "Hello-Interval"),
        CLEAN.replace('["static"]', '"static"'),
    ],
    ids=range(13),
)
def test_a_file_as_people_save_it_gives_the_same_settings(load, saved):
    assert load(saved) == load(CLEAN)


def test_every_problem_comes_at_once_with_its_line_and_key(load):
    text = """\
protocol = "bgp"
[ospf]
helo_interval = 1
[[interfaces]]
name = "eth1"
[[interfaces]]  # a comment with [brackets] = "and quotes
name = "eth1"
cost = 0
network = "point-to-multipoint"
neighbors = [
  {address = "10.0.0.1"},
  {address = "10.0.0.256"},
]
key = "hunter2"
cost_mode = "hops"
"""
    assert refusal(load, text).splitlines() == [
        'a.toml:1: protocol: must be "ospf", "rip", "gossip" or "none", not "bgp"',
        'a.toml:3: ospf.helo_interval: is not a known key. Did you mean "hello_interval"?',
        "a.toml:7: interfaces[1].name: is the same as an earlier name",
        "a.toml:8: interfaces[1].cost: must be a whole number from 1 to 65535, not 0",
        "a.toml:12: interfaces[1].neighbors[1].address: must be the IPv4 address of a host, "
        'such as "10.1.0.2", not "10.0.0.256"',
        "a.toml:14: interfaces[1].key: is not a known key. It belongs under [security].",
        "a.toml:15: interfaces[1].cost_mode: is not a known key. "
        "It belongs at the top level, before the first table.",
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("\nname = R1", "a.toml:2: is not valid TOML: invalid value. Text needs quotes"),
        ('name = "a"\nname = "b"\n', "a.toml:2: is not valid TOML: this key is given twice"),
        ('name = "a"\nNAME = "b"', "a.toml:2: NAME: is given twice"),
        (b'\nname = "Z\xfcrich"', "a.toml:2: is not UTF-8 text"),
        (codecs.BOM_UTF8 + b"\n\n\xfc", "a.toml:3: is not UTF-8 text"),
        ("\n\n".encode("utf-16") + b"x", "a.toml:3: is not UTF-16"),
        ("#" * (LIMIT_BYTES + 1), "larger than the limit"),
        ("a = " + "[" * 100_000, "nested too deeply"),
        ("a." * 100_000 + "a = 1", "nested too deeply"),
        ('name =\u00a0"R1"', "a.toml:1: is not valid TOML: U+00A0 only looks like a space"),
        ("reference_mbps = nan", "reference_mbps: must be a number"),
        ("ospf.dead_interval = 10", "must be longer than hello_interval (10)"),
        ("[[ospf.areas]]\nid = 0\nstub = true", "a.toml:3: ospf.areas[0].stub: the backbone"),
        ("[[interfaces]]\ncost = 1", 'a.toml:1: interfaces[0]: needs the key "name"'),
        ('[[interfaces]]\nname = "e"\narea = 0.1', "must be an area id"),
        ('[[interfaces]]\nname = "e"\n[[interfaces.neighbors]]\naddress = "1.1.1.1"', ":3: interfaces[0].n"),
    ],
    ids=range(16),
)
def test_a_wrong_file_is_refused_with_the_cause(load, text, expected):
    assert expected in refusal(load, text)


@pytest.mark.parametrize(
    "security",
    [
        'key = "31337"',
        'mode = "md5"',
        'mode = "encrypt"\nkey = ""',
        'mode = "encrypt"\nkey = 31337',
        'mode = "encrypt"\nkey_file = "/dev/null"',
        'mode = "encrypt"\nkey_file = "missing"',
        'mode = "31337"\nkey = "x"',
        'mode = "md5"\nkey = "31337 is too long for md5"',
        'mode = "md5"\nkey = "x"\nkey_id = "31337"',
        'mode = "md5"\nkey = "x"\naccept = ["31337"]',
        'mode = "md5"\nkey = "x"\naccept = [{key_id = 1, key = "31337"}]',
        'mode = "md5"\nkey = "31337',
    ],
)
def test_security_never_falls_back_and_no_key_is_shown(load, security):
    message = refusal(load, f"[security]\n{security}\n")
    assert message.startswith("a.toml:")
    assert "31337" not in message


def test_a_key_file_lies_beside_the_configuration_and_loses_its_line_end(tmp_path):
    (tmp_path / "key").write_bytes(codecs.BOM_UTF8 + b"s3cret\r\n")
    (tmp_path / "a.toml").write_text('[security]\nmode = "encrypt"\nkey_file = "key"')
    config = ConfigFile(tmp_path / "a.toml").settings()
    assert config.security.keys == (Key(1, b"s3cret"),)
    assert "s3cret" not in repr(config)


def test_key_files_can_be_left_unread():
    data = {"security": {"mode": "encrypt", "key_file": "/only/on/the/router"}}
    assert parse_settings(data, read_key_files=False).security.mode is SecurityMode.ENCRYPT


KEYS = st.sampled_from(
    [
        "name",
        "ospf",
        "areas",
        "id",
        "stub",
        "interfaces",
        "neighbors",
        "address",
        "cost",
        "area",
        "security",
        "mode",
        "key",
        "accept",
        "key_id",
        "redistribute",
        "hello_interval",
        "dead_interval",
        "reference_mbps",
        "control",
        "port",
    ]
)
# What UTF-8 can hold. Named by the codec, it takes Hypothesis two seconds to find out.
TEXT = st.text(st.characters(exclude_categories=["Cs"]), max_size=5)
LEAVES = st.none() | st.booleans() | st.integers() | st.floats() | TEXT | st.just("md5")
ANYTHING = st.recursive(LEAVES, lambda inner: st.lists(inner) | st.dictionaries(KEYS, inner), max_leaves=12)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.dictionaries(KEYS, ANYTHING, max_size=4))
def test_any_data_gives_settings_or_problems(data):
    try:
        outcome = [parse_settings(data)]
    except ConfigError as error:
        outcome = error.problems
    assert outcome
