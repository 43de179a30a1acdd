"""What a node brings with it: its files and commands, its interfaces' names, and its links' MTU and delay."""

import json
import re
import shutil

import pytest

from router_lab.remote.host_client import HostClient
from tests.labs import Lab, eventually

TOPOLOGY = """
protocol: none
nodes:
  R:
    routes:
      - {to: 203.0.113.0/24, via: 10.1.0.2}
      - {to: 203.0.113.0/24, via: 10.2.0.2}
      - {to: 203.0.113.0/24, distance: 200}
  H:
    role: client
    files: h
    startup:
      - "# touch /root/comment"
      - ip -4 -brief address show eth0 >>/root/boots; echo '{{ 1 + 1 }}' >>/root/boots
      - cd /srv/www && python3 -m http.server 80 &
      - nft -f /etc/wall.nft
links:
  - name: slow
    subnet: 10.1.0.0/24
    nodes: {R: {interface: wan}, H: {interface: eth0}}
    delay_ms: 20
    capacity_mbps: 10
    mtu: 9000
  - {name: lan, subnet: 10.2.0.0/24, nodes: {R: {interface: eth1}, H: }, cable: false, mtu: 9000}
"""
PAGE = "{{ 7 * 7 }} {% if %}\n"
FILES = {
    "srv/www/index.html": PAGE,
    "etc/issue": "mine\n",
    "etc/wall.nft": "table inet wall { chain in { type filter hook input priority 0; tcp dport 81 drop; }; }",
    "lib/mine/tool": "#!/bin/sh\necho ran\n",
}
FETCH = "python3 -c 'import urllib.request as r; print(end=r.urlopen(\"http://%s/\").read().decode())'"


def write_files(folder):
    shutil.rmtree(folder / "h", ignore_errors=True)
    for name, text in FILES.items():
        (folder / "h" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "h" / name).write_text(text)
    (folder / "h/lib/mine/tool").chmod(0o750)
    (folder / "h/etc/name").symlink_to("/etc/hostname")


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("services")
    write_files(folder)
    with Lab.written(folder, "services", TOPOLOGY).running() as lab:
        yield lab


@pytest.fixture
def lab(built):
    write_files(built.path.parent)
    return built.as_first_written()


def round_trip_ms(lab, address):
    """The least of five, since a busy host only adds to it."""
    return float(re.search(r"= ([\d.]+)/", lab.run("R", f"ping -qc5 -i0.05 -w20 {address}"))[1])


def routes(lab):
    """Each one's metric, and its next hops that can be used."""
    return [
        (row.get("metric", 0), [hop.get("gateway") for hop in row.get("nexthops", [row]) if not hop["flags"]])
        for row in json.loads(lab.run("R", "ip -json route show 203.0.113.0/24"))
    ]


def test_the_files_lie_on_the_node_as_they_are(lab):
    assert lab.run("R", FETCH % "10.1.0.2") == PAGE
    found = lab.run("H", "cat /etc/issue /etc/name; stat -c %a /usr/lib/mine/tool; /lib/mine/tool")
    assert found.split() == ["mine", "H", "750", "ran"]
    assert "mine" not in lab.run("R", "cat /etc/issue; ls /lib/")


def test_the_commands_run_again_after_a_cut_of_the_power_once_the_addresses_exist(lab):
    before = lab.run("H", "cat /root/boots")
    assert re.match(r"eth0\S+ +\w+ +10.1.0.2/24 *\n\{\{ 1 \+ 1 \}\}\n", before)
    for on in (False, True):
        HostClient(lab.plan).set_power("H", on)
    lab.run("H", "systemctl is-system-running --wait; test ! -e /root/comment; nft list table inet wall")
    assert lab.run("H", "cat /root/boots").count("10.1.0.2") == before.count("10.1.0.2") + 1
    assert lab.run("R", FETCH % "10.1.0.2") == PAGE
    assert round_trip_ms(lab, "10.1.0.2") >= 40


def test_jumbo_frames_cross_a_cable_and_a_switch(lab):
    lab.run("R", "ping -c1 -w20 -Mdo -s8972 10.1.0.2 && ping -c1 -w20 -Mdo -s8972 10.2.0.2")


def test_a_links_delay_and_rate_outlast_a_limit(lab):
    queues = lab.run("R", "tc qdisc show dev wan")
    assert "rate 10Mbit" in queues
    with lab.fault(limit={"link": "slow", "mbps": 1}):
        assert "rate 1Mbit" in lab.run("R", "tc qdisc show dev wan")
        assert round_trip_ms(lab, "10.1.0.2") >= 40
    assert lab.run("R", "tc qdisc show dev wan") == queues
    assert round_trip_ms(lab, "10.2.0.2") < 40 <= round_trip_ms(lab, "10.1.0.2")


def test_a_route_with_two_next_hops_returns_with_either_interface(lab):
    lab.run("R", "ip link set wan down; ip link set eth1 down")
    assert routes(lab) == [(200 << 24, [None])]
    lab.run("R", "ip link set eth1 up")
    eventually(lambda: routes(lab)[0][1] == ["10.2.0.2"])
    lab.run("R", "ip link set wan up")
    eventually(lambda: routes(lab)[0] == (0, ["10.1.0.2", "10.2.0.2"]))


def test_a_second_run_changes_nothing(lab):
    assert lab.succeeds("up", "--tags=configure")["changes"] == []


@pytest.mark.slow
def test_an_edit_swaps_the_names_and_takes_back_all_that_it_removes(lab):
    with lab.edited() as topology:
        topology["nodes"] = {"R": {"routes": [{"to": "203.0.113.0/24", "via": "10.2.0.2"}]}, "H": {}}
        topology["links"] = [
            {"subnet": "10.3.0.0/24", "nodes": {"R": {"interface": "eth0"}, "H": {"interface": "new"}}},
            {"subnet": "10.1.0.0/24", "nodes": {"R": {"interface": "eth1"}, "H": {"interface": "eth0"}}},
            {"subnet": "10.2.0.0/24", "nodes": {"R": {"interface": "wan"}, "H": {}}, "cable": False},
        ]
    lab.succeeds("up")
    assert routes(lab) == [(0, ["10.2.0.2"])]
    assert set(lab.run("R", "cd /sys/class/net; cat eth0/mtu eth1/mtu wan/mtu").split()) == {"1500"}
    assert not re.search("tbf|netem|clsact", lab.run("R", "tc qdisc"))
    assert lab.run("H", "cat /etc/issue").startswith("Debian")
    assert lab.run("H", "nft list ruleset; ss -Hltn sport = :80") == ""
    assert lab.run("H", "find /srv /usr/local/lib /etc/systemd -path '*startup*' -o -name www") == ""
    assert lab.succeeds("up")["changes"] == []


@pytest.mark.slow
@pytest.mark.parametrize("command", ["ls /none", "ls /none &", "ls /none\ntrue"])
def test_a_failing_command_fails_every_up_and_is_named(lab, command):
    with lab.edited() as topology:
        topology["nodes"]["H"]["startup"] = ["ip address add 192.0.2.1/32 dev lo", command, "touch /run/late"]
    for _ in range(2):
        done = lab.command("up", "--tags=configure")
        assert done.returncode == 1
        assert f"H: Run the startup commands: startup: `{command}` failed with status 2:" in done.stdout
        assert "cannot access '/none'" in done.stdout
    lab.run("H", "test ! -e /run/late")


@pytest.mark.slow
def test_a_command_that_stays_in_the_foreground_is_left_running(lab):
    with lab.edited() as topology:
        topology["nodes"]["H"]["startup"] = ["python3 -m http.server -d /srv/www 80", "sleep infinity"]
    done = lab.command("up")
    assert "H: `sleep infinity` had not ended after 10 s, and was left running.\n" in done.stdout
    assert lab.run("R", FETCH % "10.1.0.2") == PAGE


@pytest.mark.slow
def test_a_packages_server_reads_the_files_whether_systemd_or_a_command_starts_it(lab):
    site = lab.path.with_name("h") / "etc/nginx/sites-enabled/default"
    site.parent.mkdir(parents=True)
    for port, commands in [(81, ["nginx"]), (82, []), (83, []), (84, ["systemctl start nginx"])]:
        site.write_text(f"server {{ listen {port}; root /srv/www; }}")
        with lab.edited() as topology:
            topology["packages"] = ["nginx"]
            topology["nodes"]["H"]["startup"] = commands
        lab.succeeds("up", "--tags=configure", "--limit=H")
        assert lab.run("R", FETCH % f"10.1.0.2:{port}") == PAGE
    site.write_text("server { lisen 80; }")
    with lab.edited() as topology:
        del topology["nodes"]["H"]["startup"]
    assert 'unknown directive "lisen"' in lab.command("up", "--tags=configure", "--limit=H").stdout
    lab.path.write_text(TOPOLOGY + "# the next test must run `up`")
    shutil.rmtree(site.parents[1])
    lab.succeeds("up")
