import pytest

from router_lab import project
from router_lab.scenarios import load_scenario
from router_lab.topology import load_plan


@pytest.fixture(scope="session")
def lab():
    return load_plan(project.ROOT / project.DEFAULT_TOPOLOGY)


@pytest.fixture
def topology(tmp_path):
    def plan_of(text):
        (tmp_path / "net.yml").write_text(text, encoding="utf-8")
        return load_plan(tmp_path / "net.yml")

    return plan_of


@pytest.fixture
def scenario(tmp_path, lab):
    def load(text, plan=lab):
        (tmp_path / "s.yml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_scenario(tmp_path / "s.yml", plan)

    return load
