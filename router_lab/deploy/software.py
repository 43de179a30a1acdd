"""What the controller pushes: the agent's wheels to the nodes, and the host program to the lab's host."""

from __future__ import annotations

import platform
import sys
from collections.abc import Callable, Mapping
from functools import cache, partial
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import router_agent
import router_lab.errors
import router_lab.host
from router_lab.deploy.bytecode import pyc_of
from router_lab.deploy.cache import cached
from router_lab.host.programs import run
from router_lab.host.wheel_store import bytecode_of, wheel_id

AGENT_REQUIRES = ("cryptography", "prompt-toolkit", "pyroute2.minimal", "rich", "tomli-w")
_OLDEST_GLIBC_MINOR, _NODE_GLIBC_MINOR = 17, 36


@cache
def node_wheels(python: str, machine: str, optimize: int) -> Mapping[str, Path]:
    """All that a node is to have, by id. The answer lasts as long as the process, which is one playbook."""
    return {wheel_id(wheel): wheel for wheel in [agent_wheel(optimize), *dependency_wheels(python, machine)]}


def dependency_wheels(python: str, machine: str = platform.machine()) -> list[Path]:
    """The agent's dependencies for a node's Python, in the versions that the controller has."""
    pins = sorted(f"{name}=={version}" for name, version in _installed_closure().items())

    def download(scratch: Path) -> Path:
        glibcs = range(_OLDEST_GLIBC_MINOR, _NODE_GLIBC_MINOR + 1)
        run(
            *(sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--only-binary=:all:"),
            *(f"--platform=manylinux_2_{minor}_{machine}" for minor in glibcs),
            *(f"--platform=manylinux2014_{machine}", f"--python-version={python}"),
            *(f"--dest={scratch}/wheels", *pins),
            what="the agent's dependencies could not be fetched",
        )
        return scratch / "wheels"

    return sorted(cached("wheels-{}", [python, machine, pins], download).glob("*.whl"))


def _installed_closure() -> dict[str, str]:
    versions: dict[str, str] = {}
    waiting = list(AGENT_REQUIRES)
    while waiting:
        name = canonicalize_name(waiting.pop())
        if name not in versions:
            versions[name] = metadata.version(name)
            needs = map(Requirement, metadata.requires(name) or ())
            waiting += [need.name for need in needs if not need.marker or need.marker.evaluate({"extra": ""})]
    return versions


def agent_wheel(optimize: int = 0) -> Path:
    """The agent as it is on the controller now, so that an edit reaches the nodes with the next `up`."""
    sources = _sources(Path(router_agent.__file__).parent, "router_agent")
    name = f"packed/{{}}/router_agent-{metadata.version('routerlab')}-py3-none-any.whl"
    pyc, inputs = partial(bytecode_of, optimize=optimize), [sources, optimize]
    return cached(name, inputs, lambda tree: _build_wheel("router_agent", sources, tree, pyc, optimize))


def host_program() -> Path:
    """`router_lab.host` as one file that any Python 3.11 runs: a wheel with a `__main__.py` at its top."""
    sources = _sources(Path(router_lab.host.__file__).parent, "router_lab/host")
    sources["router_lab/errors.py"] = Path(router_lab.errors.__file__).read_bytes()
    sources |= {"router_lab/__init__.py": b"", "__main__.py": sources["router_lab/host/__main__.py"]}
    beside_source = "{}c".format  # where Python looks for bytecode in a zip file
    name = "packed/{}/host.pyz"
    return cached(name, sources, lambda tree: _build_wheel("routerlab_host", sources, tree, beside_source))


def _sources(folder: Path, prefix: str) -> dict[str, bytes]:
    files = sorted(path for path in folder.rglob("*") if path.suffix in (".py", ".sh"))
    return {f"{prefix}/{path.relative_to(folder)}": path.read_bytes() for path in files}


def _build_wheel(
    project: str, sources: Mapping[str, bytes], tree: Path, pyc: Callable[[str], str], optimize: int = 0
) -> Path:
    """Equal sources give equal bytes. An installed routerlab has no pyproject.toml, so settings are here."""
    from hatchling.builders.wheel import WheelBuilder  # only after an edit, not in each of Ansible's workers

    for name, source in sources.items():
        (tree / name).parent.mkdir(parents=True, exist_ok=True)
        (tree / name).write_bytes(source)
        if name.endswith(".py"):
            bytecode = Path(pyc(str(tree / name)))
            bytecode.parent.mkdir(exist_ok=True)
            bytecode.write_bytes(pyc_of(source, name, optimize))
    files = {str(path): str(path.relative_to(tree)) for path in sorted(tree.rglob("*")) if path.is_file()}
    wheel = {"force-include": files, "bypass-selection": True}  # its own selection leaves out bytecode
    settings = {
        "project": {"name": project, "version": metadata.version("routerlab"), "requires-python": ">=3.11"},
        "tool": {"hatch": {"build": {"targets": {"wheel": wheel}}}},
    }
    (built,) = WheelBuilder(str(tree), config=settings).build(directory=str(tree), versions=["standard"])
    return Path(built)
