"""The module `lab_configure`, run by Ansible on files of this machine."""

import json
import stat

import pytest

from router_lab.deploy.playbook_events import Kind
from router_lab.deploy.playbook_process import Listener, play

PLAYBOOK = """
- hosts: localhost
  gather_facts: false
  vars:
    ansible_python_interpreter: "{{ lab_host_python }}"
    kept: {copy: "{{ folder }}/source", dest: "{{ folder }}/kept"}
  tasks:
    - lab_configure:
        files:
          - {copy: "{{ folder }}/source", dest: "{{ folder }}/new/er/a.conf", mode: "0600"}
          - {copy: "{{ folder }}/source", dest: "{{ folder }}/old/same.conf", mode: "0640"}
        remove: ["{{ folder }}/old/*.conf"]
      loop: [first, again]
      register: written
    - lab_configure: {files: ["{{ kept }}"], remove: ["{{ folder }}/old/*"]}
      check_mode: true
      register: checked
    - lab_configure: {files: ["{{ kept }}", "{{ kept | combine(item) }}"]}
      loop:
        - {dest: "{{ folder }}/other", validate: "sh -c 'echo no good; false' %s"}
        - {dest: "{{ folder }}/other", owner: no-such-user}
        - {dest: "{{ folder }}/old"}
        - {template: sysctl.conf.j2}
      ignore_errors: true
      register: refused
    - ansible.builtin.debug:
        msg: "{{ {'written': written.results, 'checked': checked, 'refused': refused.results} | to_json }}"
"""
CONTENT = b"{{ not a template }} \xff\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("configure")
    (folder / "old").mkdir()
    for name in ("source", "old/same.conf"):
        (folder / name).write_bytes(CONTENT)
    for name in ("kept", "old/stale.conf", "old/notes.txt"):
        (folder / name).write_text("before")
    return folder


@pytest.fixture(scope="module")
def results(folder):
    (folder / "net.yml").write_text("nodes: [A]\nlinks: []")
    (folder / "play.yml").write_text(PLAYBOOK)
    events = []
    run = play(
        folder / "play.yml",
        folder / "net.yml",
        variables={"folder": folder},
        listener=Listener(events.append),
    )
    run.require_passed("It failed:")
    return json.loads([event for event in events if event.kind is Kind.OUTPUT][-1].text)


def test_files_are_written_and_removed_once(folder, results):
    new, same = folder / "new/er/a.conf", folder / "old/same.conf"
    first, again = results["written"]
    assert (first["changed"], first["written"]) == (True, [str(new), str(folder / "old/stale.conf")])
    assert (again["changed"], again["written"]) == (False, [])
    assert new.read_bytes() == CONTENT
    assert [stat.S_IMODE(path.stat().st_mode) for path in (new, new.parent, same)] == [0o600, 0o755, 0o640]
    assert sorted(path.name for path in same.parent.iterdir()) == ["notes.txt", "same.conf"]


def test_a_check_names_the_files_and_leaves_them(folder, results):
    paths = [folder / name for name in ("kept", "old/notes.txt", "old/same.conf")]
    assert (results["checked"]["changed"], results["checked"]["written"]) == (True, [*map(str, paths)])
    assert [path.read_bytes() for path in paths] == [b"before", b"before", CONTENT]


def test_when_one_file_is_refused_none_is_written(folder, results):
    assert [each["msg"].replace(f"{folder}/", "") for each in results["refused"]] == [
        "the new other failed to validate:\nno good",
        "other: its owner or group does not exist.",
        "old: Is a directory.",
        'kept needs either "template" or "copy".',
    ]
    assert (folder / "kept").read_text() == "before"
    assert [*folder.glob(".*"), *folder.glob("other")] == []
