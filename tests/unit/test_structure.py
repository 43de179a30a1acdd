"""The rules of docs/architecture.md that imports can break, and the manual's links."""

import ast
import re
import sys

import pytest

from router_lab import project

ENGINES = ["ospf", "rip", "gossip", "bfd"]


def imports(folder):
    found = set()
    for path in (project.ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                found |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                found |= {f"{node.module}.{alias.name}" for alias in node.names}
    assert found
    return found


def among(names, *packages):
    return {name for name in names for package in packages if f"{name}.".startswith(f"{package}.")}


@pytest.mark.parametrize("engine", ENGINES)
def test_an_engine_does_no_io_and_imports_no_other(engine):
    others = [f"router_agent.protocols.{other}" for other in ENGINES if other != engine]
    others += ["router_agent.linux", "router_agent.control"]
    io = ["asyncio", "os", "socket", "subprocess", "threading", "time"]
    assert not among(imports(f"router_agent/protocols/{engine}"), *others, *io)


def test_the_agent_imports_neither_the_lab_nor_ansible():
    assert not among(imports("router_agent"), "router_lab", "ansible")


def test_the_judge_shares_only_the_settings_with_the_agent():
    shared = among(imports("router_lab/analysis"), "router_agent")
    assert shared == among(shared, "router_agent.core.settings")


def test_the_host_program_needs_only_the_standard_library():
    used = imports("router_lab/host")
    assert used == among(used, "router_lab.host", "router_lab.errors", "libvirt", *sys.stdlib_module_names)


def test_every_link_in_the_manual_leads_somewhere():
    for page in [project.ROOT / "README.md", *(project.ROOT / "docs").rglob("*.md")]:
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
