"""Two QEMU VMs and a container in one lab."""

import json
import platform
import re
import shutil
import subprocess

import pytest

from router_lab.errors import LabError
from router_lab.host.layout import Layout
from router_lab.remote.host_client import HostClient
from tests.carrier import assert_behaves_as_a_cable
from tests.labs import eventually

pytestmark = pytest.mark.skipif(platform.machine() != "x86_64", reason="VMs need an x86-64 host")

TOPOLOGY = """
provider: qemu
accelerator: tcg
nodes:
  R1: {memory_mb: 400, cpus: 2}
  R2:
  R3: {provider: container}
links:
  - {nodes: {R1: {interface: eth2}, R2: {interface: mgmt}}}
  - [R2, R3]
  - {nodes: {R1: {interface: eth0}, R3: }, mtu: 9000, delay_ms: 20, capacity_mbps: 1000, cost: 1}
"""
SCENARIO = """
flows: [{from: R3, to: R2}]
steps:
  - {cut: R2-R3}
  - {restore: all}
  - {shut: {node: R2, link: R2-R3}}
  - {restore: all}
"""


@pytest.fixture(scope="module")
def built(build_lab):
    return build_lab("vms", TOPOLOGY)


def test_each_vm_has_its_own_kernel_and_size(lab):
    assert [lab.run(node, "systemd-detect-virt").strip() for node in ("R1", "R2")] == ["qemu", "qemu"]
    assert [lab.run(node, "nproc").strip() for node in ("R1", "R2")] == ["2", "1"]
    megabytes = [int(lab.run(node, "free -m").split()[7]) for node in ("R1", "R2")]
    assert 300 < megabytes[0] < 400 < megabytes[1] < 512
    assert lab.run("R1", "cat /etc/machine-id") != lab.run("R2", "cat /etc/machine-id")


def test_a_vms_link_has_its_name_mtu_and_delay(lab):
    far = lab.plan.links["R1-R3"].ends[1].address.ip
    answer = lab.run("R1", f"tc qdisc show dev eth0; ping -qc1 -w60 -I eth0 -Mdo -s8972 {far}")
    assert re.search(r"netem .* delay 20ms.*\n.*tbf .* rate 1Gbit", answer)
    assert float(re.search(r"= ([\d.]+)/", answer)[1]) >= 40


@pytest.mark.parametrize("link", ["R1-R2", "R1-R3"])
def test_carrier_follows_into_and_out_of_a_vm(lab, link):
    assert_behaves_as_a_cable(lab.plan, link)


def test_traffic_fails_over_through_the_other_vm(lab, tmp_path):
    (tmp_path / "vms.yml").write_text(SCENARIO)
    lab.succeeds("failover", tmp_path / "vms.yml", "--report", tmp_path)
    (scenario,) = json.loads((tmp_path / "report.json").read_text())["scenarios"]
    assert scenario["passed"]
    assert len(scenario["steps"]) == 4
    assert all(flow["sent"] > flow["lost"] for step in scenario["steps"] for flow in step["flows"])


@pytest.mark.slow
def test_up_mends_a_shut_interface_and_then_changes_nothing(lab):
    lab.run("R2", "ip link set mgmt down")
    assert lab.succeeds("up")["changed"] == 1
    assert lab.succeeds("up")["changes"] == []


@pytest.mark.slow
def test_vms_rejoin_after_a_reboot_and_a_cut_of_the_power(lab):
    boot = lab.run("R1", "cat /proc/sys/kernel/random/boot_id")
    lab.run("R1", "systemd-run --on-active=1 --timer-property=AccuracySec=1 systemctl reboot")
    eventually(lambda: "NO-CARRIER" in lab.run("R3", "ip link show eth2"), 300)
    for on in (False, True):
        HostClient(lab.plan).set_power("R2", on)
    eventually(lambda: lab.run("R1", "cat /proc/sys/kernel/random/boot_id") != boot, 600)
    lab.succeeds("verify")


@pytest.mark.slow
def test_a_vm_keeps_its_disk_when_its_links_and_size_change(lab):
    lab.run("R1", "touch /root/mine")
    with lab.edited() as topology:
        topology["nodes"]["R1"]["memory_mb"] = 600
        topology["links"][0]["cable"] = False  # R2 runs on; its veth is replaced
        topology["links"] += [["R1", "R3"] for _ in range(9)]
    lab.succeeds("up")
    assert int(lab.run("R1", "test -e /root/mine && free -m").split()[7]) > 512


@pytest.mark.slow
def test_a_cut_of_the_power_drops_carrier_and_the_vm_routes_again_afterwards(lab):
    HostClient(lab.plan).set_power("R2", on=False)
    eventually(lambda: "NO-CARRIER" in lab.run("R3", "ip link show eth1"))
    HostClient(lab.plan).set_power("R2", on=True)
    lab.succeeds("verify")


@pytest.mark.slow
def test_up_waits_for_a_boot_only_as_long_as_it_is_told(lab):
    HostClient(lab.plan).set_power("R2", on=False)
    done = lab.playbook("playbooks/build.yml", "--extra-vars=lab_build_boot_seconds=1")
    assert "node R2 did not boot. Its sshd did not answer within 1 s." in " ".join(done.stdout.split())


def test_a_failed_boot_shows_the_serial_log(lab, tmp_path):
    HostClient(lab.plan).set_power("R2", on=False)
    disk = Layout(lab.plan.name).nodes / "r2/disk.qcow2"
    intact = shutil.copyfile(disk, tmp_path / disk.name)
    try:
        subprocess.run(["qemu-io", "-c", "write -z 0 1M", disk], check=True, capture_output=True)
        with pytest.raises(LabError, match=r"(?s)node R2 did not boot.*serial\.log.*Kernel panic"):
            HostClient(lab.plan).set_power("R2", on=True)
    finally:
        shutil.copyfile(intact, disk)


def test_down_leaves_no_emulator(built):
    searching = ["pgrep", "--full", f"qemu-system.*{Layout(built.plan.name).fabric}"]
    assert subprocess.run(searching, capture_output=True).stdout
    built.succeeds("down")
    assert not subprocess.run(searching, capture_output=True).stdout
