import json

import pytest

from router_lab import project
from tests.unit.commands import run_command


class Sim:
    """Runs `routerlab sim` in this process."""

    def __call__(self, *arguments):
        return run_command("sim", *arguments)

    def json(self, *arguments):
        result = self(*arguments, "--json")
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout)

    def refusal(self, *arguments):
        result = self(*arguments)
        assert result.exit_code != 0
        return result.output.strip()


@pytest.fixture
def sim(monkeypatch):
    monkeypatch.chdir(project.ROOT)
    return Sim()


@pytest.fixture
def written(tmp_path):
    def written(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return written
