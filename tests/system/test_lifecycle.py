"""One small lab through its life: built, checked, damaged, repaired, edited and removed."""

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from router_lab import project
from router_lab.errors import Unreachable
from router_lab.host.cgroups import Cgroup
from router_lab.host.layout import Layout
from router_lab.host.namespaces import Namespace
from router_lab.remote.access import Access
from router_lab.remote.ssh import Hosts
from tests.labs import Lab, eventually, routerlab

TOPOLOGY = """
nodes: {R1: , R2: , "010": , C1: {role: client}}
links:
  - {name: core, nodes: [R1, R2, "010"]}
  - [R1, R2]
  - [R1, C1]
"""
BOOT = "cat /proc/1/stat /etc/machine-id | cut -d' ' -f1,22"
AGENT_PID = "systemctl show --value --property MainPID router-agent"


def host_network():
    commands = ["ip -brief address", "ip route show table all", "ip rule", "nft list ruleset"]
    return [subprocess.check_output(command.split(), text=True) for command in commands]


@pytest.fixture(scope="module")
def untouched():
    return host_network()


@pytest.fixture(scope="module")
def built(untouched, build_lab):
    return build_lab("life", TOPOLOGY)


def faults(lab):
    done = lab.command("verify", "--json", "--patience", "3")
    assert done.returncode == 1
    return "\n".join(fault for check in json.loads(done.stdout)["checks"] for fault in check["faults"])


def test_plain_ansible_changes_nothing_the_second_time_and_shows_no_key(lab):
    done = lab.playbook("site.yml", "-vvv", "--diff")
    assert done.returncode == 0, done.stdout
    assert re.findall(r"changed=(\d+)", done.stdout) == ["0"] * 5
    key = Access(lab.plan.name).routing_key.read_text()
    assert key in lab.run("R1", "cat /etc/router-agent.toml")
    assert key[:16] not in done.stdout + done.stderr + lab.run("R1", "journalctl")


def test_the_hosts_own_network_is_untouched(lab, untouched):
    assert host_network() == untouched


def test_each_node_is_a_debian_system_of_its_own(lab):
    assert lab.run("010", "cat /proc/1/comm /etc/hostname").split() == ["systemd", "010"]
    secrets = [lab.run(node, "cat /etc/machine-id /etc/ssh/*.pub").splitlines() for node in lab.plan.nodes]
    assert len({line for lines in secrets for line in lines}) == 2 * len(secrets)


def test_a_node_may_use_every_cpu(lab):
    assert int(lab.run("R1", "nproc")) == len(os.sched_getaffinity(0))


def test_the_agent_is_not_root_and_has_two_capabilities(lab):
    status = lab.run("R1", f"cat /proc/$({AGENT_PID})/status")
    assert not re.search(r"^Uid:\s+0\s", status, re.M)
    net_admin, net_raw = 1 << 12, 1 << 13
    assert int(re.search(r"CapBnd:\s+(\w+)", status)[1], 16) == net_admin | net_raw


def test_a_killed_agent_is_restarted(lab):
    before = lab.run("R2", AGENT_PID)
    lab.run("R2", f"kill -KILL {before}")
    eventually(lambda: lab.run("R2", AGENT_PID) not in (before, "0\n"))
    eventually(lambda: lab.run("R2", "systemctl is-active router-agent") == "active\n")


def test_ssh_passes_on_words_output_and_status(lab):
    done = lab.command("ssh", "C1", "--", "sh", "-c", 'echo "$0"; exit 7', "a  $(b)")
    assert (done.stdout, done.returncode) == ("a  $(b)\n", 7)


def test_a_changed_host_key_is_refused(lab):
    known_hosts = Access(lab.plan.name).known_hosts
    original = known_hosts.read_text()
    known_hosts.write_text(original.replace("r1.", "rx.").replace("r2.", "r1."))
    try:
        with pytest.raises(Unreachable, match="host key has changed"):
            lab.run("R1", "true")
        assert lab.command("ssh", "R1", "--", "true").returncode == 255
    finally:
        known_hosts.write_text(original)


def test_verification_fails_on_a_stopped_agent(lab):
    lab.run("010", "systemctl stop router-agent")
    try:
        assert "010: router-agent.service: expected active, found inactive" in faults(lab)
    finally:
        lab.run("010", "systemctl start router-agent")
    lab.succeeds("verify")


def test_verification_fails_on_a_wrong_cost_and_on_a_wrong_static_route(lab):
    config = "/etc/router-agent.toml"
    lab.wait_until_converged()
    lab.run("R2", f"sed -i.bak 's/name = \"eth2\"\\(,\\?\\)/&\\ncost = 7\\1/' {config} && routerctl reload")
    lab.run("010", "ip route add 10.255.0.1/32 via 10.0.1.2")
    eventually(lambda: "eth2" not in lab.run("R2", "ip route show 10.255.0.1 metric 20"))
    try:
        found = faults(lab)
    finally:
        lab.run("R2", f"mv {config}.bak {config} && routerctl reload")
        lab.run("010", "ip route delete 10.255.0.1/32 via 10.0.1.2")
    assert (
        "R2: route to 10.255.0.1/32: expected 10.0.1.1 on eth1 + 10.0.2.1 on eth2, found 10.0.1.1 on eth1"
        in found
    )
    assert "010: route to 10.255.0.1/32: expected 10.0.1.1 on eth1, found 10.0.1.2 on eth1 (boot)" in found


def test_a_node_that_reboots_gets_its_links_back(lab):
    before, neighbours_end = lab.run("R1", BOOT), lab.run("R2", "cat /sys/class/net/eth2/ifindex")
    lab.command("ssh", "R1", "--", "reboot")
    eventually(lambda: lab.run("R1", BOOT) != before)
    lab.succeeds("verify")
    assert lab.run("R2", "cat /sys/class/net/eth2/ifindex") == neighbours_end


def test_a_bad_topology_changes_nothing(lab):
    good, layout = lab.path.read_text(), Layout(lab.plan.name)
    before = layout.spec.read_text()
    lab.path.write_text(good.replace("[R1, C1]", "[R1, C7]"))
    try:
        done = lab.playbook("site.yml")
    finally:
        lab.path.write_text(good)
    assert done.returncode != 0
    assert 'names node "C7"' in " ".join(done.stderr.split())
    assert layout.spec.read_text() == before


def test_up_repairs_after_a_host_reboot_and_keeps_the_nodes_files(lab):
    lab.run("R1", "echo mine > /root/notes")
    layout = Layout(lab.plan.name)
    for cgroup in Cgroup.beginning_with(layout.unit("")):
        cgroup.remove()
    for namespace in [*Namespace.beginning_with(layout.unit("")), Namespace(layout.fabric)]:
        namespace.delete()
    assert lab.succeeds("status")["labs"][0]["nodes"]["R1"]["state"] == "stopped"
    lab.succeeds("up")
    assert lab.run("R1", "cat /root/notes") == "mine\n"


@pytest.mark.slow
def test_a_second_lab_survives_an_interrupted_build_and_builds_with_the_stock_strategy(lab, tmp_path):
    lab.wait_until_converged()
    twin = Lab.written(tmp_path, "life-twin", "{nodes: {R1: , C1: {role: client}}, links: [[R1, C1]]}")
    layout = Layout(twin.plan.name)
    command = [sys.executable, "-m", "router_lab", "up", "-i", twin.path]
    try:
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, start_new_session=True) as build:
            eventually(lambda: (layout.nodes / "r1").exists())
            os.killpg(build.pid, signal.SIGINT)
        assert build.returncode != 0
        twin.succeeds("up", env={"ANSIBLE_STRATEGY": "linear"})
        assert {twin.plan.name, lab.plan.name} <= {
            each["name"] for each in json.loads(routerlab("status", "--json").stdout)["labs"]
        }
    finally:
        twin.path.write_text("broken: [")
        twin.succeeds("down")
    assert not layout.folder.exists()
    with Hosts(lab.plan) as hosts:
        assert hosts["C1"].run("ping -c1 -W5 10.255.0.2").rc == 0


def test_the_play_that_waits_for_a_new_node_names_one_that_did_not_boot(tmp_path):
    twin = Lab.written(tmp_path, "life-unborn", "{nodes: [R1], links: []}")
    cgroup = Cgroup(Layout(twin.plan.name).unit("r1"))
    plays = [
        {
            "import_playbook": str(project.ROOT / "playbooks/build.yml"),
            "vars": {"lab_configure_follows": True},
        },
        {
            "hosts": "localhost",
            "gather_facts": False,
            "tasks": [{"shell": f"echo 1 >{cgroup.path}/cgroup.kill"}],
        },
        {"import_playbook": str(project.ROOT / "playbooks/configure.yml")},
    ]
    (tmp_path / "site.yml").write_text(json.dumps(plays))
    with twin.removed_afterwards():
        done = twin.playbook(tmp_path / "site.yml")
    assert done.returncode
    assert re.search(r"(?s)Wait for the new nodes to boot.*node R1 did not boot", done.stdout)
    assert "Apply the interfaces" not in done.stdout


def test_an_edit_changes_only_what_differs(lab):
    agents = [lab.run(node, AGENT_PID) for node in ("R1", "R2", "010")]
    with lab.edited() as topology:
        del topology["nodes"]["C1"]
        topology["nodes"]["C2"] = {"role": "client"}
        topology["links"][1] = {"nodes": ["R1", "R2"], "cost": 5, "subnet": "172.16.0.0/31"}
        topology["links"][2] = ["R2", "C2"]
    changes = lab.succeeds("up")["changes"]
    assert {change["host"] for change in changes} == {"localhost", "R1", "R2", "C2"}
    assert [lab.run(node, AGENT_PID) for node in ("R1", "R2", "010")] == agents
    assert "eth3" not in lab.run("R1", "ip link; ls /etc/systemd/network")
    assert not Namespace(Layout(lab.plan.name).unit("c1")).exists()


def test_down_leaves_nothing(built, untouched):
    lab = built  # edited or not
    layout = Layout(lab.plan.name)
    cgroups = [cgroup.path for cgroup in Cgroup.beginning_with(layout.unit(""))]
    processes = [
        pid for path in cgroups for listed in path.rglob("cgroup.procs") for pid in listed.read_text().split()
    ]
    assert len(processes) > 5 * len(lab.plan.nodes)
    lab.succeeds("down")
    eventually(lambda: not any(Path("/proc", pid).exists() for pid in processes))
    assert not any(path.exists() for path in [*cgroups, layout.folder, layout.run])
    assert layout.fabric not in Path("/proc/self/mounts").read_text()
    assert not Namespace.beginning_with(layout.fabric)
    assert host_network() == untouched
    assert lab.succeeds("down")["changed"] == 0
