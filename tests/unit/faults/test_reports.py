import json
import os
import shutil
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from playwright.sync_api import sync_playwright

from router_lab.errors import LabError
from router_lab.failover.results import Fate, FlowResult, RouteChange, Run, ScenarioResult, StepResult
from router_lab.failover.verdict import judged
from router_lab.report import Summary, prepare_folder, write_reports
from router_lab.report.findings import Findings
from router_lab.report.text import summary_lines
from router_lab.scenarios import Flow

NAME = "<script>alert(1)</script> & {{ 7*7 }} [red]"
TEXT = f"""
name: "{NAME}"
steps:
  - {{shut: {{node: R2, link: west}}, expect: {{outage_ms: 100}}}}
  - restore: all
  - {{cut: far, expect: {{outage_ms: 100}}}}
  - {{power_off: R1, expect: {{lost: 0, unreachable: 1}}}}
"""


def flow(outage_ms):
    fate = Fate.UNREACHABLE if outage_ms is None else Fate.DELIVERED
    lost = 900 if outage_ms is None else outage_ms
    before, after = [("C1", ""), ("R1", "lan1"), ("R2", "west")], [("C1", ""), ("R1", "lan1"), ("R4", "west")]
    figures = (1000, lost, 0, 0, 0, outage_ms, outage_ms, 0.1, [(0, lost)] if lost else [])
    return FlowResult(Flow("C1", "C3"), fate, *figures, before, after, outage_ms is None, None)


def result(step, outage_ms):
    changes = [RouteChange(5, "R1", "10.3.0.0/24", ["10.1.0.4 on eth1"])]
    return judged(StepResult(step, 5, [0], (-100, 900), 1000, [flow(outage_ms)], changes, []))


@pytest.fixture
def run(scenario, lab):
    loaded = scenario(TEXT)
    steps = [result(step, outage) for step, outage in zip(loaded.steps, (250, 0, None, None), strict=True)]
    return Run(lab, [ScenarioResult(loaded, 1000, steps)])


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


def test_the_page_in_a_browser(run, tmp_path):
    if not shutil.which("chromium"):
        pytest.skip("needs Chromium")
    write_reports(Summary([run]), tmp_path)
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "report.html").as_uri())
        assert requests == [page.url]
        assert page.locator("script").count() == 0
        assert NAME in page.locator("article h3").inner_text()
        assert page.locator(".weak-points:not(.joint) li").all_inner_texts() == [
            f"link far cuts off 1 flow\n{NAME}, step 3: cut far"
        ]

        def colour(link):
            return page.locator(f"#link-{link} .end").first.evaluate("end => getComputedStyle(end).stroke")

        assert len({colour("west"), colour("far"), colour("east")}) == 3
        assert page.locator("#step-1 .moved").all_inner_texts() == ["west\xa0R2", "west\xa0R4"]
        assert page.locator("#step-1 .timeline .loss rect").bounding_box()["width"] > 100
        page.set_viewport_size({"width": 400, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= 400
