"""A lab on machines that exist already: the nodes of another lab, with their own sshd and network."""

import json
import re
import shlex
import shutil

import pytest

from router_lab.errors import LabError
from router_lab.host.layout import Layout
from router_lab.observe.convergence import mismatches_after
from router_lab.remote.access import Access
from router_lab.remote.host_client import HostClient
from router_lab.remote.ssh import Hosts, output_of
from router_lab.topology import load_plan
from tests.labs import Lab, eventually

# eth1 is each machine's way to the office, from where SSH comes. The other interfaces are for the lab.
MACHINES = """
daemon: none
nodes:
  office:
  a: {routes: [{to: default, via: 192.0.2.1}]}
  b:
  c:
links:
  - {subnet: 192.0.2.0/24, nodes: [office, a, b, c]}
  - {subnet: 198.51.100.0/24, nodes: [a, b]}
  - {subnet: 203.0.113.0/24, nodes: [b, c], cable: false}
"""
STATE = """
ip -brief address; ip route; tc qdisc; grep . /sys/class/net/*/mtu; pgrep -c -f '^sleep inf'
cat /etc/passwd /etc/group
grep -r . /proc/sys/net/ipv4/conf /proc/sys/net/ipv4/ip_forward /proc/sys/net/ipv4/icmp_ratelimit
systemctl list-units --plain --no-legend --type=service --state=running,failed
find /etc /opt/router-agent /usr/local /var/lib -maxdepth 5 ! -path '/var/lib/systemd/*' | sort
find /etc/systemd /etc/sysctl.d /etc/ssh /root/.ssh -type f | sort | xargs md5sum
"""


@pytest.fixture(scope="module")
def machines(build_lab):
    return build_lab("machines", MACHINES)


def login(machines, name, folder):
    plan, access = machines.plan, Access(machines.plan.name)
    address = plan.nodes[name].interfaces[0].address.ip
    known = folder / f"known_{name}"
    known.write_text(f"{address} {machines.run(name, 'cat /etc/ssh/ssh_host_ed25519_key.pub')}")
    jump = f"ProxyCommand=ssh -F {access.ssh_config} -W %h:%p {access.ssh_name(plan.nodes['office'])}"
    shutil.copy(access.private_key, folder / "key")
    return {
        "ansible_host": str(address),
        "ansible_ssh_private_key_file": "key",
        "ansible_ssh_common_args": shlex.join(["-o", jump, "-o", f"UserKnownHostsFile={known}"]),
    }


@pytest.fixture(scope="module")
def as_found(machines):
    machines.run("c", "ip link set eth2 down; ip link set eth2 name enp0s8")
    eventually(lambda: "203.0.113" not in machines.run("c", "ip address flush enp0s8; ip address"))
    return {name: machines.run(name, STATE).splitlines() for name in "abc"}


@pytest.fixture(scope="module")
def built(machines, as_found, tmp_path_factory):
    folder = tmp_path_factory.mktemp("existing")
    for name in ("etc/sysctl.d/README.sysctl", "usr/local/share/mine/file"):  # one replaces, one is new
        (folder / "c1" / name).parent.mkdir(parents=True)
        (folder / "c1" / name).write_text("mine")
    odd = {"capacity_mbps": 10, "delay_ms": 1, "mtu": 1400}
    topology = {
        "provider": "ssh",
        "nodes": {
            "R1": login(machines, "a", folder),
            "R2": login(machines, "b", folder),
            "C1": {
                "role": "client",
                "files": "c1",
                "startup": "sleep infinity &",
                **login(machines, "c", folder),
            },
        },
        "links": [
            {"nodes": {"R1": {"interface": "eth2"}, "R2": {"interface": "eth2"}}, "cable": True},
            {"nodes": {"R2": {"interface": "eth3"}, "C1": {"interface": "enp0s8"}}, **odd},
        ],
    }
    with Lab.written(folder, "existing", json.dumps(topology)).running() as lab:
        yield lab


def test_the_machines_route_and_keep_their_own_network(lab, machines):
    lab.run("C1", f"ping -c1 -W30 {lab.plan.nodes['R1'].address}")
    assert "via 192.0.2.1 dev eth1" in machines.run("a", "ip route show default")
    assert machines.run("c", "ip route show default") == ""


def test_a_machine_gets_its_files_commands_and_mtu(lab, machines):
    found = machines.run(
        "c", "cat /sys/class/net/enp0s8/mtu /etc/sysctl.d/README.sysctl; pgrep -cf '^sleep inf'"
    )
    assert found.split() == ["1400", "mine1"]


@pytest.mark.slow
def test_a_second_up_changes_nothing(lab):
    assert lab.succeeds("up")["changes"] == []


def test_cables_and_power_are_not_the_labs(lab):
    hardware, end = HostClient(lab.plan), lab.plan.nodes["R1"].interfaces[0]
    assert hardware.why_not_shut(end) is None
    with pytest.raises(LabError, match='did not make link "R1-R2"'):
        hardware.set_carrier([end], up=False)
    with pytest.raises(LabError, match='did not make "R1"'):
        hardware.set_power("R1", on=False)


def test_what_would_cut_off_ssh_is_refused_before_any_change(lab, machines):
    before = machines.run("a", "ip -brief address")
    with lab.edited() as topology:
        topology["links"][0]["nodes"]["R1"]["interface"] = "eth1"
        topology["links"][1]["nodes"]["C1"]["interface"] = "enp0s9"
        topology["links"][1]["subnet"] = "192.0.2.0/25"
    done = lab.command("up")
    assert done.returncode == 1
    assert "SSH arrives on eth1, so the lab will not reconfigure it" in done.stdout
    assert 'there is no interface enp0s9. Give the link\'s end an "interface" among: enp0s8.' in done.stdout
    assert "route to 192.0.2.0/25 would take the replies to SSH from 192.0.2.1" in done.stdout
    assert machines.run("a", "ip -brief address") == before
    plan = load_plan(lab.path)
    assert "SSH arrives on eth1" in HostClient(plan).why_not_shut(plan.nodes["R1"].interfaces[0])


@pytest.mark.slow
def test_an_interface_that_leaves_the_lab_is_given_back(lab, machines):
    text = lab.path.read_text()
    with lab.edited() as topology:
        del topology["nodes"]["C1"], topology["links"][1]
    lab.succeeds("up")
    found = machines.run("b", "ip -4 -brief address show eth3; tc qdisc show dev eth3")
    assert re.findall(r"\S+/24|tbf", found) == ["203.0.113.1/24"]
    lab.path.write_text(text)
    lab.succeeds("up")


def test_down_leaves_the_machines_as_they_were_found(lab, machines, as_found):
    # As the release left its record, which knew nothing of /etc/keepalived.
    record = Layout(lab.plan.name).nodes / "r1/found/found.json"
    found = json.loads(machines.run("a", f"cat {record}"))
    found["files"].remove("/etc/keepalived")
    del found["patterns"], found["units"]
    with Hosts(machines.plan) as hosts:
        output_of(hosts["a"], "printf %s %s >%s", "%s", json.dumps(found | {"format": 1}), str(record))
    lab.succeeds("down")
    assert not Layout(lab.plan.name).folder.exists()
    for name, found in as_found.items():

        def differences(name=name, found=found):
            return sorted(set(machines.run(name, STATE).splitlines()) ^ set(found))

        assert mismatches_after(20, differences) == []
