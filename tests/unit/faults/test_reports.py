import json
import os
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from router_lab.errors import LabError
from router_lab.failover.results import Run
from router_lab.report import Summary, prepare_folder, write_reports
from router_lab.report.findings import Findings
from router_lab.report.text import summary_lines
from tests.unit.faults.short_run import NAME, result


def test_expect_passes_or_fails(run):
    over, _, cut_off, _ = run.steps()
    assert over.failures == ["outage_ms: expected at most 100, found 250 (C1 → C3)"]
    assert result(over.step, 100).checks[0].passed is True
    assert cut_off.failures == [
        "outage_ms: expected at most 100, but no flow could be held to it (C1 → C3: it was cut off)"
    ]


def test_only_a_fault_that_cuts_off_by_itself_is_a_single_point_of_failure(run):
    findings = Findings(run)
    assert [(point.kind, point.name) for point in findings.weak_points] == [("link", "far")]
    assert findings.links["west"].outage_ms == 250


def test_the_files_for_programs_agree_and_keep_names_as_text(run, tmp_path):
    write_reports(Summary([run]), tmp_path)
    (reported,) = json.loads((tmp_path / "report.json").read_text())["scenarios"]
    assert (reported["name"], reported["passed"]) == (NAME, False)
    assert [step["flows"][0]["outage_ms"] for step in reported["steps"]] == [250, 0, None, None]
    assert reported["steps"][2]["flows"][0]["status"] == "unreachable, as expected"
    (suite,) = ElementTree.parse(tmp_path / "junit.xml").getroot()
    assert [suite.get(key) for key in ("name", "tests", "failures", "skipped")] == [NAME, "4", "2", "1"]


def test_a_comparison_that_ended_early_is_still_reported(run, tmp_path):
    (whole,) = run.scenarios
    short = Run(run.plan, [replace(whole, steps=whole.steps[:1], problems=["interrupted.\x1b"])])
    write_reports(Summary([run, short]), tmp_path)
    assert (tmp_path / "report.html").read_text().count("not run") == 3
    assert ElementTree.parse(tmp_path / "junit.xml").getroot().get("errors") == "1"
    assert any(line.split()[-4:] == ["250", "ms"] * 2 for line in summary_lines(Summary([run, short])))


def test_reports_belong_to_the_user_behind_sudo(run, tmp_path, monkeypatch):
    if os.geteuid() != 0:
        pytest.skip("giving files away needs root")
    monkeypatch.setenv("SUDO_UID", "1234")
    prepare_folder(tmp_path / "new" / "deeper")
    write_reports(Summary([run]), tmp_path / "new" / "deeper")
    assert [path.stat().st_uid for path in [tmp_path / "new", *(tmp_path / "new").rglob("*")]] == [1234] * 5


def test_a_folder_that_cannot_be_made_is_told(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(LabError, match="reports cannot be written here: Not a directory"):
        prepare_folder(tmp_path / "file" / "reports")


def test_a_long_scenario_name_does_not_widen_the_terminals_table(run):
    rows = [line for line in summary_lines(Summary([run])) if "step 3: cut far  " in line]
    assert [row.split("  ")[2] for row in rows] == ["<script>al… }} [red], step 3: cut far"]
