"""A user's playbook may name any role of the release, and set any of its variables."""

import pytest
import yaml

from router_lab import project
from tests import release


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    return release.check_out(tmp_path_factory.mktemp("release"), "roles")


def entry_points(root):
    """The options of each (role, task file) that a playbook may call."""
    return {
        (path.parents[1].name, entry): spec.get("options", {})
        for path in root.glob("roles/*/meta/argument_specs.yml")
        for entry, spec in yaml.safe_load(path.read_text())["argument_specs"].items()
    }


def variables(root):
    return {
        (role, entry, name, option["type"], option.get("elements"), option.get("required", False))
        for (role, entry), options in entry_points(root).items()
        for name, option in options.items()
    }


def defaults(root):
    return {
        (path.parents[1].name, name): value
        for path in root.glob("roles/*/defaults/main.yml")
        for name, value in yaml.safe_load(path.read_text()).items()
    }


def test_every_released_role_can_still_be_called(released):
    called = entry_points(released)
    assert {role for role, _ in called} == {path.name for path in released.glob("roles/*")} != set()
    assert called.keys() - entry_points(project.ROOT).keys() == set()
    for role, entry in called:
        assert (project.ROOT / f"roles/{role}/tasks/{entry}.yml").is_file()


def test_every_released_variable_keeps_its_type_and_its_default(released):
    assert len(variables(released)) == len(defaults(released)) > 0
    assert variables(released) - variables(project.ROOT) == set()
    assert defaults(released).items() <= defaults(project.ROOT).items()


def test_no_released_role_requires_a_new_variable(released):
    called, added = entry_points(released), variables(project.ROOT) - variables(released)
    assert [name for role, entry, name, *_, required in added if required and (role, entry) in called] == []
