"""Any edit, then `up`, gives the lab that a new build would give, and every node keeps its own disk."""

import json
import random

import pytest

from router_lab.deploy import software
from router_lab.failover.faults.journal import Journal
from router_lab.host.debian import RELEASES
from router_lab.host.image import Recipe
from router_lab.host.layout import Layout
from router_lab.remote.access import Access
from router_lab.remote.ssh import Hosts, output_of
from router_lab.scenarios.states import FaultState, Kind
from tests import random_edits
from tests.labs import Lab, eventually

pytestmark = pytest.mark.slow

# RIP keeps a withdrawn route until its timers run out.
TOPOLOGY = """
agent: {rip: {timeout: 15, garbage_interval: 5}}
nodes: {R1: {}, R2: {routes: [{to: 203.0.113.0/24}]}, 東京: {role: client}, 大阪: {role: client}}
links:
  - {nodes: [R1, R2]}
  - {nodes: [R2, 東京]}
  - {nodes: [R2, 大阪], capacity_mbps: 10}
"""
# What verification does not look at. A daemon's routes it does, and an idle daemon's files may stay.
STATE = r"""
hostname; cat /etc/hostname /etc/hosts
ip -4 -oneline address | awk '{print $2, $4}'
ip -oneline route | grep -E 'proto (static|kernel)'
ip -oneline route | grep -oE 'proto \w+' | sort -u
grep . /sys/class/net/*/mtu
tc qdisc | sed -E 's/ [0-9a-f]+: / /; s/ refcnt [0-9]+//'
grep -r . /proc/sys/net/ipv4/conf
grep -r . /etc/systemd/network /etc/sysctl.d/90-routerlab.conf
for unit in router-agent frr bird; do
  echo $unit $(systemctl is-enabled $unit 2>&1) $(systemctl is-active $unit)
done
ls /etc/router-agent.toml 2>&1 || true
"""


def on_each(lab, command):
    with Hosts(lab.plan) as hosts:
        return {name: output_of(host, "sh -c %s - %s", command, name) for name, host in hosts.items()}


def assert_each_has_its_own_disk(lab, earlier=()):
    """The nodes that were there `earlier` have their marker files. The others get theirs."""
    found = on_each(lab, 'cat /root/marker 2>/dev/null; printf %s "$1" >/root/marker')
    assert found == {name: name if name in earlier else "" for name in lab.plan.nodes}


def state(lab):
    return {f"{name}: {line}" for name, text in on_each(lab, STATE).items() for line in text.splitlines()}


def assert_is_as_a_new_build(lab):
    with Lab.written(lab.path.parent, "edits-new", lab.path.read_text()).running() as new:
        assert state(lab) == state(new)


def up(lab):
    """`up` verifies the lab too."""
    done = lab.command("up")
    assert done.returncode == 0, f"{lab.path.read_text()}\n{done.stdout}{done.stderr}"


def go_back_to_format_1(lab):
    """As the release with that format left a lab: nothing says whose disk or address is whose."""
    layout = Layout(lab.plan.name)
    spec = json.loads(layout.spec.read_text())
    for node in spec["nodes"]:
        del node["topology_name"]
        path = layout.nodes / node["name"] / "node.json"
        record = json.loads(path.read_text())
        del record["node"]
        path.write_text(json.dumps(record | {"format": 1}))
    layout.spec.write_text(json.dumps(spec | {"format": 1}))
    on_each(lab, "cd /var/lib/routerlab-node; rm -f network-*.json applied/hostname")


def edit_at_random(lab, rng, edits):
    earlier = set(lab.plan.nodes)
    made = [edit for edit in edits if random_edits.apply(edit, rng, lab)]
    up(lab)
    assert_each_has_its_own_disk(lab, earlier)
    return made


@pytest.fixture(scope="module")
def lab(build_lab):
    """One test edits it for good. The others work on whatever topology they find."""
    lab = build_lab("edits", TOPOLOGY)
    assert_each_has_its_own_disk(lab)
    return lab


def test_a_lab_of_format_1_and_then_random_edits_end_as_a_new_build(lab):
    go_back_to_format_1(lab)
    lab.run("R2", "ip address add 10.255.0.9/32 dev lo")  # as that release left one after an edit
    lab.run("大阪", "ip route add 10.9.0.0/24 via 10.0.3.1 proto static")
    # A run that was killed left faults, on a daemon that the edit replaces.
    Journal(lab.plan.name).write([FaultState(Kind.DAEMON, "大阪"), FaultState(Kind.COSTS, "R2")])
    with lab.edited() as topology:
        topology["nodes"] = {"R2": {"daemon": "frr"}, "大阪": {}, "R1": {"role": "client"}}
        topology["links"] = [{"nodes": ["R2", "大阪"]}, {"nodes": ["R1", "R2"], "capacity_mbps": 100}]
    up(lab)
    assert_each_has_its_own_disk(lab, earlier=lab.plan.nodes)
    assert lab.run("大阪", "hostname") == "node\n"
    assert not Access(lab.plan.name).fault_journal.exists()

    rng = random.Random(7)
    edits = rng.sample(random_edits.EDITS, len(random_edits.EDITS))
    assert edit_at_random(lab, rng, edits[:5]) + edit_at_random(lab, rng, edits[5:]) == edits
    assert_is_as_a_new_build(lab)


def test_what_the_user_added_stays_and_what_the_plan_lacks_comes_back(lab):
    node = lab.plan.routers[0]
    mine = ["address {} 198.18.0.1/32 dev lo", "route {} blackhole 198.18.1.0/24 proto static"]
    before = state(lab)
    lab.run(node.name, "; ".join(f"ip {each.format('add')}" for each in mine))
    lab.run(node.name, f"ip address delete {node.loopback}/32 dev lo")
    done = lab.playbook("playbooks/configure.yml", "--limit", node.name)
    lab.run(node.name, " && ".join(f"ip {each.format('delete')}" for each in mine))
    assert done.returncode == 0, done.stdout
    assert state(lab) == before


@pytest.fixture
def with_hello(lab):
    """`lab_build_packages` is set beside the topology, as in every folder that `init` wrote."""
    text, variables = lab.path.read_text(), lab.path.with_name("group_vars") / "all.yml"
    variables.parent.mkdir(exist_ok=True)
    variables.write_text("lab_build_packages: [hello]")
    yield
    variables.unlink()
    lab.path.write_text(text)


def test_the_image_has_both_lists_of_packages_and_is_built_only_for_a_new_node(lab, with_hello):
    with lab.edited() as topology:
        topology["packages"] = ["jq"]
    image = Recipe([wheel.name for wheel in software.dependency_wheels(RELEASES[12].python)], ["hello", "jq"])
    said = lab.playbook("playbooks/build.yml", "--check", "-v").stdout
    assert f"path: {image.path} to_build: false" in " ".join(said.split())


def test_a_running_node_follows_an_edit_of_the_packages(lab, with_hello):
    node = next(iter(lab.plan.nodes))

    def files_with(packages):
        with lab.edited() as topology:
            topology["packages"] = packages
        done = lab.playbook("playbooks/configure.yml", "--limit", node)
        assert done.returncode == 0, done.stdout
        return lab.run(node, "ls /usr/bin/jq /usr/lib/*/libjq.so.1 /usr/bin/hello /usr/bin/less || :").split()

    assert len(files_with(["jq", "less"])) == 4
    assert files_with([]) == ["/usr/bin/hello", "/usr/bin/less"]  # every image has less
    assert lab.run(node, "cat /root/marker") == node


def test_a_custom_daemon_that_is_replaced_leaves_no_route(lab):
    node, text = lab.plan.routers[0], lab.path.read_text()
    peer = next(end for end in lab.plan.links[node.interfaces[0].link].ends if end.node != node.name)
    program = lab.path.with_name("careless")
    program.mkdir()
    (program / "daemon.yml").write_text(f"start: ip route add 198.18.2.0/24 via {peer.address.ip}; sleep inf")
    with lab.edited() as topology:
        topology["protocol"] = "ospf"
        topology["nodes"][node.name] |= {"daemon": "custom", "program": program.name}
    try:
        assert lab.playbook("playbooks/configure.yml", "--limit", node.name).returncode == 0
        eventually(lambda: "198.18.2.0" in lab.run(node.name, "ip route"))
    finally:
        lab.path.write_text(text)
    assert lab.playbook("playbooks/configure.yml", "--limit", node.name).returncode == 0
    assert "198.18.2.0" not in lab.run(node.name, "ip route")
    assert "custom-daemon.service" not in lab.run(node.name, "find /etc/systemd/system")


@pytest.mark.parametrize("seed", range(3))
def test_many_random_edits(tmp_path, seed):
    rng = random.Random(seed)
    with Lab.written(tmp_path, "edits-long", TOPOLOGY).running() as lab:
        assert_each_has_its_own_disk(lab)
        for _ in range(15):
            edit_at_random(lab, rng, rng.choices(random_edits.EDITS, k=rng.randint(1, 4)))
            assert_is_as_a_new_build(lab)
        assert lab.succeeds("up")["changes"] == []
