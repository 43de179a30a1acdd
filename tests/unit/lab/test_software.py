"""What the controller packs for the nodes and for the lab's host."""

import asyncio
import marshal
import shutil
import subprocess
import sys
import traceback
from pathlib import Path

import pytest

import router_agent
from router_lab.deploy import software
from router_lab.deploy.bytecode import header_of, pyc_of
from router_lab.errors import LabError
from router_lab.host.line_tables import code_in, shortened
from router_lab.host.records import wheels_in
from router_lab.host.wheel_store import OPTIMIZE_IN_IMAGES, RECORD, WheelStore, wheel_id


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def agent_source(tmp_path, monkeypatch):
    """A small agent, with no pyproject.toml beside it, as in an installed package."""
    source = tmp_path / "site-packages/router_agent/__init__.py"
    source.parent.mkdir(parents=True)
    source.write_text("print('first')\n")
    monkeypatch.setattr(router_agent, "__file__", str(source))
    return source


def run_on_node(store):
    program = f"import sys; sys.path.insert(0, {str(store.library)!r}); import router_agent"
    return subprocess.run(
        [sys.executable, "-ISBv" + "O" * store.optimize, "-c", program],
        capture_output=True,
        text=True,
        check=True,
    )


@pytest.mark.parametrize("optimize", [0, OPTIMIZE_IN_IMAGES])
def test_a_node_runs_the_controllers_bytecode_and_gets_an_edit(agent_source, tmp_path, optimize):
    store = WheelStore(tmp_path)
    store.optimize = optimize
    store.install(software.agent_wheel(optimize))
    assert WheelStore(tmp_path).optimize == optimize
    done = run_on_node(store)
    assert done.stdout == "first\n"
    assert f"code object from '{store.library}/router_agent/__pycache__/" in done.stderr

    agent_source.write_text("print('later')\n")
    edited = software.agent_wheel(optimize)
    assert wheel_id(edited) not in wheels_in(tmp_path / RECORD)["installed"]
    store.keep_only([wheel_id(edited)])
    store.install(edited)
    assert run_on_node(store).stdout == "later\n"


def test_the_same_agent_is_the_same_wheel_after_the_cache_is_lost(agent_source, cache):
    first = wheel_id(software.agent_wheel())
    shutil.rmtree(cache)
    agent_source.touch()
    assert wheel_id(software.agent_wheel()) == first


def test_an_agent_that_does_not_compile_is_refused_with_its_line(agent_source):
    agent_source.write_text("\ndef broken(:\n")
    with pytest.raises(LabError, match=r"^router_agent/__init__.py:2: "):
        software.agent_wheel()


def test_the_host_program_runs_with_only_the_standard_library():
    command = [sys.executable, "-IS", software.host_program(), "running_nodes", '{"lab": "never-built"}']
    assert subprocess.run(command, capture_output=True, text=True).stderr == 'lab "never-built" is not up.\n'


def test_lean_bytecode_keeps_the_fields_of_classes_and_the_lines_of_tracebacks():
    source = b"class Row:\n    cost: int\ndef divide(a: Unknown) -> Unknown:\n    return [\n        1 / a]\n"
    names = {}
    exec(marshal.loads(pyc_of(source, "m.py", OPTIMIZE_IN_IMAGES).removeprefix(header_of(source))), names)
    assert (names["Row"].__annotations__, names["divide"].__annotations__) == ({"cost": int}, {})
    with pytest.raises(ZeroDivisionError) as raised:
        names["divide"](0)
    last = traceback.extract_tb(raised.tb)[-1]
    assert (last.filename, last.lineno, last.colno) == ("m.py", 5, None)


def test_shortened_bytecode_differs_only_in_its_tables_which_give_the_same_lines():
    far_apart = b"while a:" + b"\n" * 5000 + b"    a()\n"  # a step of three bytes, forwards and back
    source = Path(asyncio.base_events.__file__).read_bytes() + far_apart
    pyc = pyc_of(source, "m.py", 0)
    whole, short = (marshal.loads(each.removeprefix(header_of(source))) for each in (pyc, shortened(pyc)))
    for before, after in zip(code_in(whole), code_in(short), strict=True):
        assert [line for line, *_ in after.co_positions()] == [line for line, *_ in before.co_positions()]
        assert after.replace(co_linetable=before.co_linetable, co_consts=before.co_consts) == before
        assert len(after.co_linetable) < len(before.co_linetable)
