"""A lab folder in the hands of a user of Ansible and testinfra: tags, limits, plays and templates."""

import base64
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from router_lab import project
from router_lab.host.layout import Layout
from router_lab.host.namespaces import Namespace
from router_lab.remote.access import Access
from tests import release
from tests.labs import Lab, eventually, routerlab

TOPOLOGY = """
name: NAME
nodes:
  R1: {groups: [edge], vars: {number: 1, lab_agent_debug: true}}
  R2: {daemon: frr, groups: [edge], vars: {number: 2}}
  R3: {daemon: bird, vars: {number: 3}}
links: [[R1, R2], [R2, R3], [R3, R1]]
"""
# Every daemon advertises the address on lo. The other is in one subnet at both ends of two links.
OWN_FILES = {
    "roles/addresses/tasks/main.yml": """
- ansible.builtin.command: ip address add {{ item }}
  loop: ["172.16.{{ number + 10 }}.1/24 dev lo", "172.17.0.{{ number }}/24 dev eth1"]
  register: added
  changed_when: added.rc == 0
  failed_when: added.rc not in [0, 2]
- ansible.builtin.template: {src: frr.motd.j2, dest: /etc/motd}
""",
    "templates/frr.motd.j2": "{{ site | default('nowhere') }} {{ rack }}\n",
    "inventory/group_vars/edge.yml": "site: paris",
    "inventory/host_vars/R2.yml": "site: lyon",
    "group_vars/all.yml": "rack: 7\nlab_frr_fastest: false",
    "groups.ini": "[west]\nR1\n[west:vars]\nfloor=3\n",
    "templates/frr-ospf.j2": """\
{% extends lab_templates ~ '/frr-ospf.j2' %}
{% block router %}
 maximum-paths {{ number * 4 }}
{% endblock %}
""",
    "templates/R1/router-agent.toml.j2": """\
{% extends lab_templates ~ '/router-agent.toml.j2' %}
{% block control %}{{ super() }}# in {{ site }}, with {{ settings.security.key }}
{% endblock %}
""",
    "templates/sysctl.conf.j2": """\
{% include lab_templates ~ '/sysctl.conf.j2' %}
net.ipv4.ip_default_ttl = 99
""",
    "templates/R3/sysctl.conf.j2": "{% include lab_templates ~ '/sysctl.conf.j2' %}",
    "templates/brid.conf.j2": "",
    "shut.yml": "steps: [{shut: {node: R1, link: R1-R2}}, {restore: all}]",
    "test_own.py": """
def test_own(host):
    variables = host.ansible.get_variables()
    assert host.check_output("hostname") == variables["lab_node"]["hostname"] == f"R{variables['number']}"
""",
}
OWN_PLAY = "- {name: Add addresses, hosts: routers, gather_facts: false, tags: [mine], roles: [addresses]}\n"
LOG = "journalctl --no-hostname"
ADDRESSES = "ip -4 -brief address"


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def played(lab, *arguments, folder=None, **options):
    done = lab.playbook("site.yml", *arguments, cwd=folder or lab.path.parents[1], **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def stages_in(output):
    tasks = {
        "build": "Write the SSH configuration",
        "configure": "Apply the interfaces",
        "verify": "TASK [lab_verify : Hold",
    }
    return [stage for stage, task in tasks.items() if task in output]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ansible") / "{{ 1 }} [a]"
    assert routerlab("init", folder).returncode == 0
    site = (
        (folder / "site.yml").read_text().replace("# Add your own plays", OWN_PLAY + "# Add your own plays")
    )
    topology = TOPOLOGY.replace("NAME", f"ans-{os.getpid()}")
    write(folder, OWN_FILES | {"site.yml": site, "inventory/lab.yml": topology})
    return folder


@pytest.fixture(scope="module")
def first_runs(folder):
    """The lab is built one tag at a time."""
    with Lab(folder / "inventory/lab.yml").removed_afterwards() as lab:
        too_early = lab.playbook("site.yml", "--tags=configure", cwd=folder).stdout
        runs = {tag: played(lab, "--tags", tag) for tag in ("build", "configure", "mine,verify")}
        yield runs | {"too early": too_early}


@pytest.fixture
def lab(folder, first_runs):
    """No test leaves the nodes changed."""
    lab = Lab(folder / "inventory/lab.yml")
    text = lab.path.read_text()
    yield lab
    lab.path.write_text(text)


def test_each_tag_runs_its_stage_alone(first_runs):
    assert [stages_in(run) for run in first_runs.values()] == [["build"], ["configure"], ["verify"], []]
    assert 'has no node R1, R2, R3 yet. Run the tag "build" first' in " ".join(
        first_runs["too early"].split()
    )


def test_own_plays_run_before_verification_with_the_groups_and_variables(lab, first_runs):
    output = first_runs["mine,verify"]
    assert output.index("PLAY [Add addresses]") < output.index("PLAY [Verify]")
    assert [lab.run(node, "cat /etc/motd") for node in lab.plan.nodes] == [
        "paris 7\n",
        "lyon 7\n",
        "nowhere 7\n",
    ]
    assert "--debug" in lab.run("R1", "systemctl cat router-agent")
    assert "timers throttle" not in lab.run("R2", "cat /etc/frr/frr.conf")


def test_own_templates_replace_the_shipped_ones(lab, first_runs):
    assert " maximum-paths 8\n" in lab.run("R2", "vtysh -c 'show running-config'")
    assert "# in paris" in lab.run("R1", "cat /etc/router-agent.toml")
    ttl = [lab.run(node, "cat /proc/sys/net/ipv4/ip_default_ttl") for node in lab.plan.nodes]
    assert ttl == ["99\n", "99\n", "64\n"]
    (warning,) = re.findall(r"WARNING.*", first_runs["configure"])
    assert warning.endswith('brid.conf.j2 replaces no shipped template. Did you mean "bird.conf.j2"?')


@pytest.mark.slow
def test_added_addresses_survive_up_and_failover(lab, folder):
    before = {node: lab.run(node, ADDRESSES) for node in lab.plan.nodes}
    assert "172.17.0.1/24" in before["R1"]
    eventually(lambda: all(f"172.16.1{n}." in lab.run("R1", "ip route show proto ospf") for n in (2, 3)))
    assert lab.succeeds("up", cwd=folder)["changes"] == []
    lab.succeeds("failover", "shut.yml", cwd=folder)
    assert {node: lab.run(node, ADDRESSES) for node in lab.plan.nodes} == before


def test_a_wrong_planned_address_and_a_stray_route_still_fail(lab, folder):
    changes = {
        "R1": ("ip route add 172.30.0.0/24 via 10.0.1.2", "ip route delete 172.30.0.0/24"),
        "R2": ("ip address delete 10.255.0.2/32 dev lo", "ip address add 10.255.0.2/32 dev lo"),
        "R3": ("ip address add 10.255.0.1/32 dev lo", "ip address delete 10.255.0.1/32 dev lo"),
    }
    try:
        for node, (change, _) in changes.items():
            lab.run(node, change)
        done = lab.command("verify", "--patience=0.5", "--json", cwd=folder)
        limited = lab.playbook("verify.yml", "--limit=R3", "-elab_verify_patience=0.5", cwd=folder)
    finally:
        for node, (_, undo) in changes.items():
            lab.run(node, undo)
    assert done.returncode == 1
    assert limited.returncode != 0
    assert set(re.findall(r"(R\d): (?:address|route)", limited.stdout)) == {"R3"}
    assert "R1: route to 172.30.0.0/24: expected none" in done.stdout
    assert "R2: address of lo: expected 10.255.0.2/32, found 172.16.12.1/24" in done.stdout
    assert "R3: address of lo: expected 10.255.0.3/32, found 10.255.0.1/32 + " in done.stdout


def test_what_was_changed_by_hand_is_put_right_and_a_check_only_says_so(lab, folder):
    damage = {
        "R1": "chmod 644 /etc/router-agent.toml; rm /usr/local/bin/routerctl; systemctl disable router-agent",
        "R2": "echo 'ip route 172.29.0.0/24 blackhole' >>/etc/frr/frr.conf; vtysh --boot",
        "R3": "systemctl stop bird; touch /etc/systemd/network/10-routerlab-eth9.network",
    }
    look = """cd /etc; stat -c '%a %U:%G %n' router-agent.toml /usr/local/bin/* systemd/network/*
        cat frr/frr.conf; ip route show 172.29.0.0/24; ls systemd/system/*.wants; pgrep -c bird; :"""

    def state():
        return {node: lab.run(node, look) for node in damage}

    def changed_by(*options):
        output = played(lab, *options)
        return re.findall(r"^(\S+) +: ok=\d+ +changed=[1-9]", output, re.MULTILINE)

    whole = state()
    for node, command in damage.items():
        lab.run(node, command)
    eventually(lambda: lab.run("R2", "ip route show 172.29.0.0/24"))
    damaged = state()
    assert changed_by("--check", "--tags=configure") == list(damage)
    assert state() == damaged
    assert changed_by("--tags=configure,verify") == list(damage)
    assert state() == whole


def test_a_node_that_is_as_the_lab_left_it_runs_no_module(lab):
    def modules_run():
        return re.findall(r"ansible-(\w+)\[\d+\]: Invoked", "".join(lab.run(n, LOG) for n in lab.plan.nodes))

    played(lab, "--tags=configure")  # the user's play has added addresses
    before = modules_run()
    played(lab, "--tags=configure")
    assert "lab_configure" in before
    assert modules_run() == before


def test_a_build_with_nothing_to_do_runs_no_module_but_sees_what_was_changed_by_hand(lab):
    def tasks_run():
        return re.findall(
            r"TASK \[lab_build : (Boot the nodes)|^(changed):", played(lab, "--tags=build"), re.M
        )

    layout, access = Layout(lab.plan.name), Access(lab.plan.name)
    played(lab, "--tags=build")  # another test may have edited the topology
    ssh_config = access.ssh_config.read_text()
    assert tasks_run() == []
    access.ssh_config.write_text("# by hand\n" + ssh_config)
    assert tasks_run() == [("", "changed")]
    assert access.ssh_config.read_text() == ssh_config
    Namespace(layout.unit("r1")).ip(["link set dev eth1 down"])
    assert tasks_run() == [("Boot the nodes", ""), ("", "changed")]
    lab.succeeds("verify")


@pytest.mark.slow
def test_ansibles_own_strategy_gives_the_same_results(lab):
    def results(strategy):
        settings = {"ANSIBLE_STRATEGY": strategy, "ANSIBLE_DISPLAY_SKIPPED_HOSTS": "true"}
        output = played(lab, "--tags=build,configure", env=settings)
        return sorted(re.findall(r"^(?:TASK|ok:|skipping:|changed:|\S+ +: ok=).*", output, re.MULTILINE))

    assert results("mitogen_linear") == results("linear") != []


@pytest.mark.parametrize("strategy", ["mitogen_linear", pytest.param("linear", marks=pytest.mark.slow)])
def test_a_check_shows_the_change_of_each_daemon_and_no_key(lab, strategy):
    old_key, new_key = Access(lab.plan.name).routing_key.read_text()[:16], "open-sesame"
    old_file, old_topology = lab.run("R2", "cat /etc/frr/frr.conf"), lab.path.read_text()
    with lab.edited() as topology:
        topology["agent"] = {"bfd": {"interval_ms": 250}, "security": {"key": new_key}}
        topology["nodes"]["R4"] = {}
    output = played(lab, "--check", "--diff", "-vvv", "--skip-tags=mine", env={"ANSIBLE_STRATEGY": strategy})
    for line in (
        "interval_ms = 250",
        "  receive-interval 250",
        "        interval 250 ms;",
        "key = ******** (new)",
    ):
        assert f"\n+{line}\n" in output
    assert "has no node R4 yet" in output
    assert "A check does not verify the lab." in output
    assert not [
        key for key in (old_key, new_key, base64.b64encode(old_file.encode()).decode()) if key in output
    ]
    lab.path.write_text(old_topology)
    assert lab.run("R2", "cat /etc/frr/frr.conf") == old_file


@pytest.mark.slow
def test_a_check_of_a_change_of_daemon_passes(lab):
    with lab.edited() as topology:
        for node, daemon in zip(topology["nodes"].values(), ("frr", "bird", "agent"), strict=True):
            node["daemon"] = daemon
    output = played(lab, "--check", "--diff", "--tags=configure")
    for line in ("hostname R1", "router id 10.255.0.2;", 'name = "R3"'):
        assert f"\n+{line}\n" in output


@pytest.mark.slow
def test_a_line_that_frr_refuses_is_shown_without_its_key(lab, folder):
    template = folder / "templates/frr.conf.j2"
    template.write_text("nonsense {{ (lab_topology | lab_settings_of(inventory_hostname)).security.key }}\n")
    try:
        done = lab.playbook("site.yml", "--tags=configure", "--limit=R2", cwd=folder)
    finally:
        template.unlink()
    assert done.returncode != 0
    assert "nonsense ********" in done.stdout
    assert Access(lab.plan.name).routing_key.read_text()[:16] not in done.stdout + done.stderr


def test_a_released_folder_takes_a_limit_a_second_inventory_and_templates(lab, folder, tmp_path):
    old = tmp_path / "old"
    create = f"import pathlib, router_lab.lab_folder as f; f.create(pathlib.Path({str(old)!r}))"
    subprocess.run([sys.executable, "-c", create], cwd=release.check_out(tmp_path), check=True)
    assert routerlab("init", old).returncode == 0  # any command points the folder at today's playbooks
    for name in ("templates", "roles", "group_vars"):
        shutil.copytree(folder / name, old / name)
    with (old / "site.yml").open("a") as site:
        site.write("- {hosts: west, gather_facts: false, tasks: [debug: {msg: 'floor {{ floor }}'}]}\n")
    output = played(lab, "-i", folder / "groups.ini", "--limit=west", folder=old)
    assert "msg: floor 3" in output
    assert stages_in(output) == ["configure", "verify"]
    assert "addresses match the plan (1/1)" in output
    assert re.findall(r"^(\S+) +: ok=\d+ +changed=(\d+)", output, re.MULTILINE) == [("R1", "0")]
    assert "--limit left out R2, R3." in output
    assert 'did not run: "Make nodes and links". To run them, add localhost' in output


@pytest.mark.parametrize(
    ("is_in_checkout", "options", "count"),
    [
        (False, ["--hosts=ansible://routers"], 3),
        (True, ["--hosts=ansible://edge"], 2),
        pytest.param(False, ["--hosts=ansible://R1", "--force-ansible"], 1, marks=pytest.mark.slow),
    ],
)
def test_plain_testinfra_reaches_the_nodes(lab, folder, tmp_path, is_in_checkout, options, count):
    test = shutil.copy(folder / "test_own.py", tmp_path)  # pytest takes no "[" in a path
    inventory = [f"--ansible-inventory={shutil.copy(lab.path, tmp_path)}"] * is_in_checkout
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", *options, *inventory, test],
        cwd=project.ROOT if is_in_checkout else folder,
        env=os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"},
        capture_output=True,
        text=True,
    )
    assert f" {count} passed" in done.stdout, done.stdout + done.stderr
    assert done.returncode == 0
