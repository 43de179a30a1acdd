"""A user's own lab folder: their topology and entry playbooks, which refer to the installed roles."""

from __future__ import annotations

import re
from pathlib import Path

from router_agent.config.text import read_text
from router_lab import project
from router_lab.errors import LabError
from router_lab.files.yaml_file import MAX_BYTES
from router_lab.topology import names

LINK = ".routerlab"
"""Points at the installed playbooks, so that an upgrade reaches the folder."""

_COPIED = (project.DEFAULT_TOPOLOGY, Path("inventory/group_vars/all.yml"))
_EXAMPLE_TEST = project.SUITES / "example.py"


def create(folder: Path, topology: Path | None = None) -> list[Path]:
    """Write the files that `folder` lacks, and return them. It never overwrites one."""
    files = {path: (project.ROOT / path).read_text() for path in _COPIED}
    # Labs run side by side only under different names, and every folder's file is called lab.yml.
    files[project.DEFAULT_TOPOLOGY] = files[project.DEFAULT_TOPOLOGY].replace(
        "\nnodes:\n", f'\nname: "{names.name_of_file(folder.resolve().name)}"\nnodes:\n'
    )
    if topology:
        files[project.DEFAULT_TOPOLOGY] = read_text(topology, MAX_BYTES)
    settings = (project.ROOT / "ansible.cfg").read_text()
    files[Path("ansible.cfg")] = re.sub(r"= ((?:roles|plugins)\b.*)", rf"= \1:{LINK}/\1", settings)
    files[Path(".gitignore")] = f"/{LINK}\n/reports/\n__pycache__/\n"
    files[Path("pytest.ini")] = "[pytest]\ntestpaths = tests\n"
    files[Path("tests/test_lab.py")] = _EXAMPLE_TEST.read_text()
    for playbook in sorted(project.ROOT.glob("*.yml")):
        files[Path(playbook.name)] = _entry_playbook(playbook)
    if (folder / "ansible.cfg").exists() and not is_lab_folder(folder):
        raise LabError(f"{folder} has an ansible.cfg that is not a lab's. Choose another folder.")
    missing = [path for path in files if not (folder / path).exists()]
    for path in missing:
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(files[path])
    _point_link(folder)
    return missing


def _entry_playbook(shipped: Path) -> str:
    """site.yml lists its stages, so that the user's plays can go between them."""
    if shipped.name == "site.yml":
        return shipped.read_text().replace("import_playbook: ", f"import_playbook: {LINK}/")
    return (
        "---\n# Add plays of your own before or after this one.\n"
        f"- name: Run routerlab's {shipped.name}\n"
        f"  ansible.builtin.import_playbook: {LINK}/{shipped.name}\n"
    )


def is_lab_folder(folder: Path) -> bool:
    settings = folder / "ansible.cfg"
    return settings.is_file() and f"{LINK}/" in settings.read_text(errors="replace")


def folder_of(ansible_cfg: str | None) -> Path:
    """Inside Ansible: the folder that the run is from. It is the project's own unless `init` made it."""
    folder = Path(ansible_cfg).absolute().parent if ansible_cfg else project.ROOT
    return folder if is_lab_folder(folder) else project.ROOT


def playbook_folder(topology: Path) -> Path:
    """The folder with the entry playbooks and ansible.cfg: the current lab folder, or else the topology's."""
    home = topology.absolute().parent
    candidates = [Path.cwd(), *([home.parent] if home.name == project.DEFAULT_TOPOLOGY.parent.name else [])]
    if folder := next(filter(is_lab_folder, candidates), None):
        _point_link(folder)
    return folder or project.ROOT


def _point_link(folder: Path) -> None:
    """The folder may have come from another machine, or the package may have moved."""
    link = folder / LINK
    if link.resolve() != project.ROOT:
        link.unlink(missing_ok=True)
        link.symlink_to(project.ROOT)
