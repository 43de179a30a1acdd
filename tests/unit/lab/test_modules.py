"""What `ansible-doc` shows of each module and action plugin is what that plugin really takes."""

import inspect
import json
import re
import runpy
import subprocess
import sys
from unittest import mock

import pytest
import yaml
from ansible.plugins.action import ActionBase

from router_lab import project
from router_lab.deploy import lab_folder, software
from router_lab.host import operations
from router_lab.host.debian import RELEASES
from router_lab.host.providers import PROVIDERS
from tests import release

PLUGINS = project.ROOT / "plugins"
NAMES = sorted({path.stem for kind in ("modules", "action") for path in (PLUGINS / kind).glob("*.py")})


def ansible(*words, cwd=project.ROOT):
    command = [sys.executable, "-m", "ansible", *map(str, words)]
    return subprocess.run(command, cwd=cwd, stdin=subprocess.DEVNULL, capture_output=True, text=True)


def ansible_doc(*words, **options):
    done = ansible("doc", "--type=module", "--json", *words, **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def manual():
    return ansible_doc(*NAMES)


class SpecGiven(BaseException):
    """Ends a plugin as soon as it hands Ansible its argument spec."""


def give_spec(*arguments, **keywords):
    raise SpecGiven(keywords.get("argument_spec", *arguments[:1]))


def load(path):
    return runpy.run_path(str(path))


def real_options(name):
    """What a task's options are checked against. An action plugin gets them before its module does."""
    action = PLUGINS / f"action/{name}.py"
    plugin = load(action)["ActionModule"] if action.exists() else None
    with (
        mock.patch("ansible.module_utils.basic.AnsibleModule", give_spec),
        mock.patch.multiple(ActionBase, run=mock.Mock(), validate_argument_spec=staticmethod(give_spec)),
        pytest.raises(SpecGiven) as given,
    ):
        plugin.__new__(plugin).run() if plugin else load(PLUGINS / f"modules/{name}.py")["main"]()
    return given.value.args[0]


def rules(options):
    """Documentation and argument specs in one form."""
    return {
        name: {
            **{key: option.get(key) for key in ("type", "elements", "default")},
            "required": option.get("required", False),
            "choices": sorted(option.get("choices", ())),
            "aliases": sorted(option.get("aliases", ())),
            "inner": rules(option.get("suboptions") or option.get("options") or {}),
        }
        for name, option in options.items()
    }


@pytest.mark.parametrize("name", NAMES)
def test_the_documented_options_are_the_real_ones(manual, name):
    assert name in manual, f"plugins/modules/{name}.py must hold its DOCUMENTATION"
    documented = manual[name]["doc"]["options"]
    assert rules(documented) == rules(real_options(name))
    assert [key for key, option in documented.items() if not {"type", "description"} <= option.keys()] == []


def tasks_in(items):
    for item in items:
        yield item
        for key in ("block", "rescue", "always", "tasks"):
            yield from tasks_in(item.get(key, ()))


def test_the_examples_give_the_required_options_and_no_unknown_one(manual):
    texts = [manual[name]["examples"] or "[]" for name in manual.keys() & NAMES]
    examples = [task for text in texts for task in tasks_in(yaml.safe_load(text))]
    calls = [(name, task[name] or {}) for task in examples for name in task.keys() & NAMES]
    assert calls
    for name, given in calls:
        options = manual[name]["doc"]["options"]
        assert {key for key in options if options[key].get("required")} <= given.keys() <= options.keys(), (
            name
        )


@pytest.mark.parametrize("place", ["checkout", "lab folder"])
def test_ansible_doc_lists_them_all(tmp_path, place):
    lab_folder.create(tmp_path)
    listed = ansible_doc("--list", "ansible.legacy", cwd=project.ROOT if place == "checkout" else tmp_path)
    assert [name for name in NAMES if listed.get(f"ansible.legacy.{name}", "UNDOCUMENTED").isupper()] == []


def test_lab_host_offers_what_the_host_program_takes(manual):
    offered = load(PLUGINS / "modules/lab_host.py")["OPERATIONS"]
    for name, (required, optional) in offered.items():
        parameters = inspect.signature(operations.OPERATIONS[name]).parameters
        assert {*required, *optional, "dry_run"} == parameters.keys()
        assert set(required) == {key for key, each in parameters.items() if each.default is each.empty}
    options = manual["lab_host"]["doc"]["options"]
    for key in options.keys() - {"program", "operation", "arguments"}:
        named = set(re.findall(r"\bV\((\w+)\)", str(options[key]["description"])))
        assert named == {name for name, groups in offered.items() if any(key in each for each in groups)}, key
    for plugin in ("lab_host", "lab_software"):
        assert manual[plugin]["doc"]["options"]["debian"]["choices"] == list(RELEASES)
    assert options["provider"]["choices"] == [name for name, kind in PROVIDERS.items() if kind.recipe]


def test_lab_host_takes_every_call_of_the_released_roles(tmp_path):
    offered = load(PLUGINS / "modules/lab_host.py")["OPERATIONS"]
    files = release.check_out(tmp_path, "roles").glob("roles/*/tasks/*.yml")
    tasks = [task for path in files for task in tasks_in(yaml.safe_load(path.read_text()))]
    calls = [task["lab_host"] for task in tasks if "lab_host" in task]
    assert len(calls) == 7
    for call in calls:
        required, optional = offered[call["operation"]]
        assert set(required) <= call["arguments"].keys() <= {*required, *optional}


def test_lab_host_checks_its_options_in_either_spelling(tmp_path):
    image = {"provider": "container", "wheels": [], "packages": ["none-such"], "wheel_folder": "/none"}
    calls = [
        ({"operation": "build_image", **image, "debian": "13"}, "built image trixie-"),
        ({"operation": "build_image", "arguments": image | {"mirror": ""}}, "built image bookworm-"),
        ({"operation": "destroy"}, "lab: required by the operation destroy."),
        ({"operation": "destroy", "lab": "x", "debian": 12}, "debian: not taken by the operation destroy."),
        ({"operation": "destroy", "lab": "x", "arguments": {"lab": "y"}}, "lab: given twice"),
        ({"operation": "destroy", "arguments": {"lap": "x"}}, "in arguments: lap. Supported parameters"),
        ({"operation": "build_image", "arguments": image | {"debian": 11}}, "must be one of: 12, 13"),
        ({"operation": "set_power"}, "value of operation must be one of: check_host"),
    ]
    tasks = [
        {"lab_host": {"program": str(software.host_program()), **options}, "register": f"r{n}"}
        for n, (options, _) in enumerate(calls)
    ]
    results = "{{ [" + ", ".join(task["register"] for task in tasks) + "] | to_json }}"
    tasks.append({"copy": {"content": results, "dest": str(tmp_path / "results")}, "check_mode": False})
    play = {"hosts": "localhost", "gather_facts": False, "ignore_errors": True, "tasks": tasks}
    (tmp_path / "play.yml").write_text(json.dumps([play]))
    local = ["-ilocalhost,", "-clocal", f"-eansible_python_interpreter={sys.executable}"]
    done = ansible("playbook", "--check", *local, tmp_path / "play.yml")
    assert done.returncode == 0, done.stdout + done.stderr
    for (_, words), result in zip(calls, json.loads((tmp_path / "results").read_text()), strict=True):
        assert result["failed"] == ("built" not in words)
        assert words in (result["msg"] if result["failed"] else result["changes"][0])
