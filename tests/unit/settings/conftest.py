import pytest

from tests.unit.lab.conftest import plan_of  # noqa: F401


@pytest.fixture
def key_files(tmp_path):
    """A folder with the files that the values in keys.py name."""
    for name in ("one", "two"):
        (tmp_path / f"{name}.key").write_text(name)
        (tmp_path / name).mkdir()
        (tmp_path / name / "daemon.yml").write_text("start: 'true'")
    return tmp_path
