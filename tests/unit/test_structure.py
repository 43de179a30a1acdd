"""The rules of docs/architecture.md that imports can break, and the manual's links."""

import ast
import re
import sys
from functools import cache

import pytest

from router_lab import project

ENGINES = sorted(path.parent.name for path in project.ROOT.glob("router_agent/protocols/*/__init__.py"))
HALVES = ["router_agent", "router_lab"]
# They are the work of one command each, and `cli` alone puts them together.
FEATURES = ["verify", "grading", "sim", "dashboard"]


def layers(half):
    """The packages of a half as the manual lists them, lowest first."""
    page = (project.ROOT / "docs/architecture.md").read_text()
    table = page[page.index(f"| Layer of `{half}/`") :].split("\n\n")[0]
    cells = [row.split("|")[2] for row in table.splitlines()]
    return re.findall(r"`(\w+)(?:\.py)?`", " ".join(cells))


def statements(node):
    """All at any depth. No expression holds one, so those are not searched."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield child
            yield from statements(child)


@cache
def imports_of_file(path):
    found = set()
    for node in statements(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            found |= {f"{node.module}.{alias.name}" for alias in node.names}
    return found


def imports(place):
    """All that a package or a single module imports, inside functions too."""
    path = project.ROOT / place
    files = list(path.rglob("*.py")) if path.is_dir() else [path.with_suffix(".py")]
    return set().union(*map(imports_of_file, files))


def members(package):
    """The modules and the packages in a package."""
    modules = {path.stem for path in package.glob("*.py")} - {"__init__", "__main__"}
    return modules | {path.parent.name for path in package.glob("*/__init__.py")}


def among(names, *packages):
    return {name for name in names for package in packages if f"{name}.".startswith(f"{package}.")}


@pytest.mark.parametrize("half", HALVES)
def test_every_package_has_a_layer(half):
    assert members(project.ROOT / half) == set(layers(half))


@pytest.mark.parametrize("half", HALVES)
def test_a_package_imports_only_from_those_before_it(half):
    allowed, upwards = [], {}
    for package in layers(half):
        allowed.append(f"{half}.{package}")
        used = among(imports(f"{half}/{package}"), half)
        upwards |= dict.fromkeys(used - among(used, *allowed), package)
    assert not upwards


@pytest.mark.parametrize("feature", FEATURES)
def test_a_feature_imports_no_other(feature):
    others = [f"router_lab.{other}" for other in FEATURES if other != feature]
    assert not among(imports(f"router_lab/{feature}"), *others)


@pytest.mark.parametrize("package", ["core", "protocols", "security", "messaging", "simulation"])
def test_what_runs_on_virtual_time_does_no_io(package):
    io = ["asyncio", "os", "pyroute2", "socket.socket", "subprocess", "threading", "time"]
    assert not among(imports(f"router_agent/{package}"), *io)
    for path in (project.ROOT / "router_agent" / package).rglob("*.py"):
        assert "socket.socket(" not in path.read_text()  # the module's constants and conversions are fine


@pytest.mark.parametrize("engine", ENGINES)
def test_an_engine_imports_no_socket_and_no_other_engine(engine):
    others = [f"router_agent.protocols.{other}" for other in ENGINES if other != engine]
    assert not among(imports(f"router_agent/protocols/{engine}"), "socket", *others)


def test_the_agent_imports_neither_the_lab_nor_ansible():
    assert not among(imports("router_agent"), "router_lab", "ansible")


def test_the_judge_shares_only_the_settings_with_the_agent():
    shared = among(imports("router_lab/analysis"), "router_agent")
    assert shared == among(shared, "router_agent.core.settings", "router_agent.core.bgp_settings")


def test_the_host_program_needs_only_the_standard_library():
    used = imports("router_lab/host")
    assert used == among(used, "router_lab.host", "router_lab.errors", "libvirt", *sys.stdlib_module_names)


def test_the_map_of_a_package_names_all_that_is_in_it():
    unnamed = []
    for half in HALVES:
        for init in (project.ROOT / half).rglob("__init__.py"):
            words = set(re.findall(r"\w+", ast.get_docstring(ast.parse(init.read_text())) or ""))
            package = init.parent.relative_to(project.ROOT)
            unnamed += [f"{package}/{name}" for name in members(init.parent) - words]
    assert not sorted(unnamed)


def test_every_link_in_the_manual_leads_somewhere():
    for page in [project.ROOT / "README.md", *(project.ROOT / "docs").rglob("*.md")]:
        for name, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
            target = page.parent / name if name else page
            assert target.exists(), f"{page.name} links to {name}"
            assert not anchor or anchor in anchors(target), f"{page.name} links to {name}#{anchor}"


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
