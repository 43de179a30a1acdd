"""A node's `files` and `startup`, from the topology to a folder that stands for the node's root."""

import io
import json
import os
import tarfile

import pytest

from router_lab.deploy.services import pack
from router_lab.errors import InputError
from router_lab.host import startup
from router_lab.host.file_tree import Conflict, FileTree
from router_lab.topology import load_plan, node_files


def make(folder, entries):
    """A value is a file's text, "-> TARGET" for a symbolic link, or None for a folder."""
    folder.mkdir(exist_ok=True)
    for name, value in entries.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if value is None:
            path.mkdir()
        elif value.startswith("-> "):
            path.symlink_to(value[3:])
        else:
            path.write_text(value)
    return folder


def listed(root):
    return {
        name: f"-> {path.readlink()}" if path.is_symlink() else path.read_text() if path.is_file() else None
        for path in root.rglob("*")
        if not (name := str(path.relative_to(root))).startswith("var")
    }


@pytest.fixture
def node_with(tmp_path_factory):
    def node_with(entries, change=lambda folder: None, **keys):
        folder = tmp_path_factory.mktemp("lab")
        change(make(folder / "h", entries))
        (folder / "net.yml").write_text(json.dumps({"nodes": {"H": {"files": "h", **keys}}, "links": []}))
        return load_plan(folder / "net.yml").nodes["H"]

    return node_with


def lay(node, root):
    with tarfile.open(fileobj=io.BytesIO(pack(node))) as archive:
        FileTree(root).replace_with(archive)


ROOT = {"etc/issue": "Debian", "etc/link": "-> issue", "usr/lib": None, "lib": "-> usr/lib", "srv": None}
TREES = [
    {"etc/issue": "mine", "etc/link": "a file", "lib/new/deep": "x", "srv/a": "-> /etc"},
    {"etc/issue": "-> nowhere", "srv/a/b": "a link has become a folder", "lib/new": "a folder a file"},
    {"srv/a": "and back", "lib/new/deep/er": "y"},
]


def test_any_edit_gives_what_a_new_node_gets_and_all_is_taken_back(tmp_path, node_with):
    root = make(tmp_path / "root", ROOT)
    before = listed(root)
    for number, tree in enumerate([*TREES, *reversed(TREES)]):
        new = make(tmp_path / str(number), ROOT)
        for each in (root, new):
            lay(node_with(tree), each)
        assert listed(root) == listed(new) != before
    FileTree(root).take_back()
    assert listed(root) == before


def test_a_link_on_the_node_is_followed_to_a_folder_and_never_written_through(tmp_path, node_with):
    lay(node_with({"etc/link": "mine", "lib/tool": "x"}), make(tmp_path, ROOT))
    expected = {"etc/issue": "Debian", "etc/link": "mine", "lib": "-> usr/lib", "usr/lib/tool": "x"}
    assert expected.items() <= listed(tmp_path).items()


def test_a_link_in_the_tree_brings_nothing_from_the_controller(tmp_path, node_with):
    make(tmp_path, {"private/key": "the controller's secret"})
    node = node_with({"a": f"-> {tmp_path}/private/key", "b": f"-> {tmp_path}/private"})
    assert b"secret" not in pack(node)


def test_files_and_new_folders_keep_their_modes_and_the_nodes_folders_theirs(tmp_path, node_with):
    modes = {"etc": 0o777, "etc/new": 0o700, "etc/new/key": 0o600, "etc/issue": 0o751}
    node = node_with(
        {"etc/new/key": "", "etc/issue": ""}, lambda h: [(h / n).chmod(m) for n, m in modes.items()]
    )
    (make(tmp_path, ROOT) / "etc").chmod(0o755)
    lay(node, tmp_path)
    assert {name: (tmp_path / name).stat().st_mode & 0o7777 for name in modes} == modes | {"etc": 0o755}


@pytest.mark.parametrize(
    ("tree", "words"),
    [
        ({"usr": "x"}, "usr is a file, but the node's /usr is a folder"),
        ({"etc/issue/x": "x"}, "etc/issue is a folder, but the node's /etc/issue is not"),
        ({"lib/x": "1", "usr/lib/x": "2"}, "lib/x and usr/lib/x are one file"),
    ],
)
def test_a_tree_that_does_not_fit_the_node_changes_nothing(tmp_path, node_with, tree, words):
    lay(node_with(TREES[0]), make(tmp_path, ROOT))
    before = listed(tmp_path)
    with pytest.raises(Conflict, match=words):
        lay(node_with(tree), tmp_path)
    assert listed(tmp_path) == before


def test_only_commands_reach_the_node(tmp_path, node_with):
    lay(node_with({}, startup=["# one\nreboot", "  # two", "", "echo '#' {{ x }}"]), tmp_path)
    assert json.loads((tmp_path / startup.COMMANDS[1:]).read_text()) == ["echo '#' {{ x }}"]
    lay(node_with({}, startup=["# nothing else"]), tmp_path)
    assert listed(tmp_path) == {}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"entries": {"etc/frr/frr.conf": ""}},
            'frr.conf is the routing daemon.s. Name it with the key "config"',
        ),
        ({"entries": {"root/.ssh/authorized_keys": ""}}, "authorized_keys is written by the lab"),
        ({"entries": {"tmp/x": ""}}, "would not survive a reboot"),
        ({"entries": {}, "change": lambda h: os.mkfifo(h / "pipe")}, "pipe is not a file"),
        ({"entries": {"x": ""}, "change": lambda h: os.truncate(h / "x", 1 << 40)}, "more than 32 MiB"),
        ({"entries": dict.fromkeys("abcdef", "")}, "more than 5 files"),
        ({"entries": {}, "startup": ["x" * 10_001]}, "at most 10,000 characters"),
    ],
)
def test_what_cannot_work_is_refused_with_the_topologys_line(node_with, monkeypatch, keys, words):
    monkeypatch.setattr(node_files, "MAX_FILES", 5)
    with pytest.raises(InputError, match=rf"net.yml:1: (files|startup): .*{words}"):
        node_with(**keys)


def test_keepaliveds_file_is_the_users_unless_the_lab_runs_vrrp(tmp_path):
    make(tmp_path / "a", {"etc/keepalived/keepalived.conf": ""})
    text = "nodes: {A: {files: a}, B: , C: {role: client}}\nlinks: [{nodes: [A, B, C]%s}]"
    (tmp_path / "net.yml").write_text(text % "")
    assert b"keepalived.conf" in pack(load_plan(tmp_path / "net.yml").nodes["A"])
    (tmp_path / "net.yml").write_text(text % ", gateway: vrrp")
    with pytest.raises(InputError, match="the lab writes etc/keepalived"):
        load_plan(tmp_path / "net.yml")
