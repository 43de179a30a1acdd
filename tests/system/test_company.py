"""The shipped company: hand-written FRR files, VRRP, floating routes, a firewall and a TCP flow."""

import json
import os
import shutil

import pytest
from playwright.sync_api import expect

import router_lab
from router_lab import Mismatch, project
from tests.browser import browser  # noqa: F401
from tests.dashboards import Dashboard, choose, press, trace
from tests.labs import Lab

EXAMPLES = project.ROOT / "inventory" / "examples"


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("company")
    shutil.copytree(EXAMPLES / "company", folder / "company")
    text = (EXAMPLES / "company.yml").read_text().replace("name: company\n", f"name: company-{os.getpid()}\n")
    with router_lab.Lab.running(Lab.written(folder, "company", text)) as lab:
        yield lab


def test_every_flow_survives_the_three_failures_by_the_intended_way(lab, tmp_path):
    report = lab.failover(EXAMPLES / "company" / "failures.yml", report=tmp_path)
    assert report.passed, report.errors
    assert json.loads((tmp_path / "report.json").read_text())["judged_by"] == "observation"
    assert "Judged by observation" in (tmp_path / "report.html").read_text()
    uplink, _, wan, _, power, back = report.steps
    assert uplink.flow("desk", "web").path_after == ["desk", "HQ1", "HQ2", "ISP2", "web"]
    assert wan.flow("till", "desk").path_after == ["till", "BR", "HQ2", "desk"]
    assert wan.flow("till", "desk").lost > 0
    assert 0 < wan.flow("web", "till", "tcp").mbps_after < 7  # the LTE link has 5
    assert power.flow("desk", "web").path_after == ["desk", "HQ2", "ISP2", "web"]
    assert back.flow("desk", "web").path_after == ["desk", "HQ1", "ISP1", "web"]
    lab.check("stated_reachability", wait=30)  # the firewall is back after the boot


@pytest.mark.slow
def test_the_dashboard_lists_bgp_sessions_and_follows_the_gateway(lab, browser):  # noqa: F811
    with Dashboard(lab) as dashboard, dashboard.page(browser) as page:
        expect(page.locator("#summary")).to_contain_text("8 of 8")
        trace(page, "desk", "web")
        choose(page, "node-HQ1")
        expect(page.get_by_role("row").filter(has_text="ISP1")).to_contain_text("Established BGP")
        expect(page.get_by_text("desk → HQ1 → ISP1 → web")).to_be_visible()
        press(page, "Power off")
        expect(page.get_by_text("desk → HQ2 → ISP2 → web")).to_be_visible()
    lab.verify()


@pytest.mark.slow
def test_without_its_firewall_the_company_fails_verification(lab):
    lab.host("HQ1").check_output("nft flush ruleset")
    try:
        with pytest.raises(Mismatch, match="web must not reach desk on TCP port 22"):
            lab.check("stated_reachability")
    finally:
        lab.host("HQ1").check_output("nft -f /etc/firewall.nft")


@pytest.mark.slow
def test_without_its_floating_route_the_branch_is_cut_off_by_a_design_error(lab, tmp_path):
    file = lab.path.parent / "company" / "hq2.frr.conf"
    whole = file.read_text()
    (tmp_path / "wan.yml").write_text("flows: [{from: desk, to: till}]\nsteps: [{cut: wan}]")
    assert lab.failover(tmp_path / "wan.yml", report=tmp_path / "before").passed
    file.write_text(whole.replace("\nip route ", "\n! ip route "))
    try:
        lab.up()
        baseline = tmp_path / "before" / "report.json"
        report = lab.failover(tmp_path / "wan.yml", report=tmp_path / "after", baseline=baseline)
        assert not report.passed
        assert report.steps[0].flow("desk", "till").design_error
        assert not json.loads((tmp_path / "after" / "report.json").read_text())["baseline"]["passed"]
    finally:
        file.write_text(whole)
        lab.up()
