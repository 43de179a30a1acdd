"""A minimal Debian lacks some libraries that Graphviz's wheel links to, so pygraphviz cannot be imported."""

import pytest

from tests.labs import Lab, _run_module


@pytest.fixture
def bare(tmp_path):
    (tmp_path / "pygraphviz.py").write_text("raise ImportError('libgobject-2.0.so.0: no such file')")
    return {"PYTHONPATH": str(tmp_path)}


def test_verification_needs_no_graphviz(bare, tmp_path):
    (tmp_path / "importing.py").write_text("import router_lab.api.session, router_lab.verify.__main__")
    done = _run_module("importing", env=bare)
    assert done.returncode == 0, done.stderr


def test_a_drawing_names_the_packages_to_install(bare, tmp_path):
    done = Lab.written(tmp_path, "bare", "nodes: [A, B]\nlinks: [[A, B]]").command("graph", env=bare)
    assert done.returncode != 0
    assert "apt install libglib2.0-0" in done.stderr
    assert "Traceback" not in done.stderr
