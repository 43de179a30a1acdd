"""Every node keeps its own disk, through any edit and any interruption. No node is booted here."""

import json
import os
import random
from itertools import count

import pytest

from router_lab.deploy.host_spec import host_spec, owners_to_name, vms_to_restart
from router_lab.errors import LabError
from router_lab.host import layout
from router_lab.host.disks import Disks, machines_found, name_owners
from router_lab.host.spec import LabSpec
from router_lab.remote.access import Access

KEY = "ssh-ed25519 AAAA"
NAMES = ["東京", "大阪", "京都", "node", "node-2", "R1", "Zürich", "Zurich"]


@pytest.fixture
def plan_with(plan_of, tmp_path, monkeypatch):
    """The plan of a lab with these nodes, whose files are all under `tmp_path`."""
    monkeypatch.setattr(layout, "LABS", tmp_path / "labs")
    monkeypatch.setattr(layout, "RUN", tmp_path / "run")

    def plan_with(nodes, lab="disks", **keys):
        return plan_of(json.dumps({"name": lab, "nodes": nodes, "links": [], **keys}, ensure_ascii=False))

    return plan_with


@pytest.mark.parametrize("damaged", ["", '{"format": 2, "na', "{}", "[]"])
def test_a_damaged_spec_is_replaced_and_the_disks_are_kept(plan_with, damaged):
    plan = plan_with(["R1", "R2"])
    up(plan)
    layout.Layout(plan.name).spec.write_text(damaged)
    assert not up(plan)
    assert LabSpec.load(plan.name) == host_spec(plan)


@pytest.mark.parametrize(("suite", "kept_by"), [("bookworm", 12), ("trixie", 13)])
def test_a_disk_is_kept_only_for_the_release_of_its_image(plan_with, tmp_path, suite, kept_by):
    up(plan_with(["R1"]))
    (image := tmp_path / f"{suite}-0123456789ab").mkdir()
    (machine,) = machines_found(host_spec(plan_with(["R1"])))
    machine.write_record({**machine.record(), "image": str(image)})
    for keys, debian in (({}, 12), ({"debian": 12}, 12), ({"debian": 13}, 13)):
        disks = Disks.compare(host_spec(plan_with(["R1"], **keys)), KEY)
        assert (len(disks.kept), len(disks.gone)) == ((1, 0) if debian == kept_by else (0, 1))


def test_a_spec_that_names_no_release_is_of_debian_12(plan_with):
    stored = host_spec(plan_with(["R1"], debian=13)).as_json() | {"format": 2}
    del stored["debian"]
    assert LabSpec.from_json(stored).debian == 12


def test_another_release_is_refused(plan_with):
    with pytest.raises(LabError, match="debian: nodes can run Debian 12 or 13, not 11"):
        plan_with(["R1"], debian=11)


def build_as_format_1(plan):
    """The files of a lab from before disks were named, with each node's name in a file on its disk."""
    place, spec = layout.Layout(plan.name), host_spec(plan).as_json()
    place.access.mkdir(parents=True)
    for node in spec["nodes"]:
        folder = place.nodes / node["name"]
        folder.mkdir(parents=True)
        (folder / "mine").write_text(node.pop("topology_name"))
        made_of = {"provider": node["provider"], "hostname": node["hostname"], "key": KEY}
        (folder / "node.json").write_text(json.dumps({"format": 1, "image": None, "host_key": "", **made_of}))
    place.spec.write_text(json.dumps(spec | {"format": 1}))
    place.topology.write_text(plan.source.read_text())


def up(plan):
    """What the role lab_build does to the disks. Returns the nodes that got new ones."""
    spec = host_spec(plan)
    spec.layout.access.mkdir(parents=True, exist_ok=True)
    name_owners(spec, owners_to_name(plan))
    disks = Disks.compare(spec, KEY)
    disks.rearrange()
    for machine in disks.new:
        machine.folder.mkdir(parents=True)
        (machine.folder / "mine").write_text(machine.node.topology_name)
        machine.write_record({"image": None, "key": KEY, "provider": machine.node.provider})
        machine.claim_disk()
    spec.layout.topology.write_text(plan.source.read_text())
    return {machine.node.topology_name for machine in disks.new}


def assert_each_has_its_own_disk(plan):
    found = {
        folder.name: (folder / "mine").read_text() for folder in layout.Layout(plan.name).nodes.iterdir()
    }
    assert found == {node.slug: node.name for node in plan.nodes.values()}


def test_each_node_keeps_its_disk_through_random_edits(plan_with):
    rng = random.Random(1)
    nodes = NAMES[:3]
    build_as_format_1(plan_with(nodes))
    for _ in range(30):
        before, nodes = nodes, rng.sample(NAMES, rng.randint(1, len(NAMES)))
        plan = plan_with(nodes)
        assert up(plan) == set(nodes) - set(before)
        assert_each_has_its_own_disk(plan)


class Killed(BaseException):
    pass


@pytest.mark.parametrize(
    "afterwards", [["京都", "大阪"], ["大阪", "京都"]], ids=["same edit", "another edit"]
)
def test_a_migration_with_an_edit_can_be_interrupted_at_any_step(plan_with, monkeypatch, afterwards):
    def dying_at(step):
        steps = count()

        def wrap(real):
            def call(*arguments, **options):
                if next(steps) == step:
                    raise Killed
                return real(*arguments, **options)

            return call

        return wrap

    for step in count():
        lab = f"killed{step}"
        build_as_format_1(plan_with(["東京", "大阪", "京都"], lab))
        with monkeypatch.context() as patch:
            wrap = dying_at(step)
            for name in ("rename", "replace", "unlink", "rmdir"):
                patch.setattr(os, name, wrap(getattr(os, name)))
            try:
                up(plan_with(["京都", "大阪"], lab))
                break
            except Killed:
                pass
        plan = plan_with(afterwards, lab)
        assert up(plan) == set()
        assert_each_has_its_own_disk(plan)
    assert step > 10


def test_a_lab_of_format_1_whose_copy_of_the_topology_is_no_guide_loses_no_disk(plan_with):
    build_as_format_1(plan_with(["東京", "大阪"]))
    edited = plan_with(["大阪"])
    layout.Layout("disks").topology.write_text(edited.source.read_text())  # and then that `up` failed
    with pytest.raises(LabError, match='does not record which node has the disk of host "node"'):
        up(edited)
    assert up(plan_with(["東京", "大阪"])) == set()
    plan = plan_with(["大阪"])
    assert up(plan) == set()
    assert_each_has_its_own_disk(plan)


def test_host_names_that_were_never_numbered_need_no_copy_of_the_topology(plan_with):
    build_as_format_1(plan_with(["R1", "R1-2", "Zürich"]))
    layout.Layout("disks").topology.unlink()
    plan = plan_with(["Zürich", "R1-2", "R3"])
    assert up(plan) == {"R3"}
    assert_each_has_its_own_disk(plan)


def test_a_disk_passes_between_qemu_and_libvirt_but_not_to_a_container(plan_with):
    up(plan_with(["R1"], provider="qemu"))
    assert up(plan_with(["R1"], provider="libvirt")) == set()
    assert up(plan_with(["R1"])) == {"R1"}


def test_only_the_vms_that_an_edit_restarts_are_told_to_write_their_files(plan_with):
    up(plan_with(["R1", "R2", "東京", "大阪"], provider="qemu"))
    edited = plan_with({"R1": None, "R2": {"memory_mb": 600}, "大阪": None}, provider="qemu")
    assert vms_to_restart(edited) == ["r2.disks.lab", "node-2.disks.lab"]


def test_before_up_an_edited_file_does_not_lead_into_another_node(plan_with):
    build_as_format_1(plan_with(["R1", "東京", "大阪"]))
    Access("disks").known_hosts.touch()
    nodes = plan_with(["R1", "大阪"]).nodes
    Access("disks").require([nodes["R1"]])
    with pytest.raises(LabError, match=r'"大阪" is to have the host name "node", which "東京" has.*Run `up`'):
        Access("disks").require([nodes["大阪"]])


def test_an_edit_moves_no_node_away_from_its_disk(plan_with):
    first = plan_with(["A", "B", "C", "D"], hosts=["x", "y"])
    edit = ["E", "D", "C", "B"]
    afresh = plan_with(edit, hosts=["x", "y"])
    up(first)
    edited = plan_with(edit, hosts=["x", "y"])
    assert all(edited.nodes[name].site == first.nodes[name].site for name in "BCD")
    assert any(afresh.nodes[name].site != first.nodes[name].site for name in "BCD")
