"""`up` holds a lab against the real limits of the machine that runs the tests."""

from tests.labs import Lab


def test_up_names_too_little_memory_and_builds_nothing(tmp_path):
    lab = Lab.written(tmp_path, "huge", "nodes: {A: {provider: qemu, memory_mb: 1048576}}\nlinks: []")
    done = lab.command("up")
    states = lab.command("status")
    lab.succeeds("down")
    assert done.returncode == 1
    assert "memory: the lab needs 1048776 MB" in done.stdout
    assert "is not up" in states.stderr
