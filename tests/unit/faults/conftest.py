import pytest

from router_lab import project
from router_lab.failover.results import Run, ScenarioResult
from router_lab.scenarios import load_scenario
from router_lab.topology import load_plan
from tests.unit.faults.short_run import TEXT, result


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


@pytest.fixture
def run(scenario, lab):
    loaded = scenario(TEXT)
    steps = [result(step, outage) for step, outage in zip(loaded.steps, (250, 0, None, None), strict=True)]
    return Run(lab, [ScenarioResult(loaded, 1000, steps)])
