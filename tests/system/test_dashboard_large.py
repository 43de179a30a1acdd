"""The dashboard on 50 real routers.

DASHBOARD_PICTURES names a folder for screenshots, and DASHBOARD_BASE another network.
"""

import os
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.browser import SCREEN, illegible_anywhere
from tests.dashboards import Dashboard, choose, expect_drops, press, trace

pytestmark = pytest.mark.slow


def test_a_fault_is_made_watched_and_undone_on_a_large_lab(build_lab, browser, tmp_path):
    lab = build_lab(
        "dashboard-large", f"base: {os.environ.get('DASHBOARD_BASE', 'topohub:sndlib/germany50')}"
    )
    plan, folder = lab.plan, Path(os.environ.get("DASHBOARD_PICTURES", tmp_path))
    names, ends = list(plan.nodes), sum(len(link.ends) for link in plan.links.values())
    source, target = plan.nodes[names[0]], plan.nodes[names[len(names) // 2]]
    arrives = re.compile(f"^{source.name} → (.* → )?{target.name}$")

    with Dashboard(lab) as dashboard:
        with dashboard.page(browser, viewport=SCREEN) as page:
            expect(page.locator("#summary")).to_have_text(f"OSPF · {len(names)} of {len(names)} nodes up")
            expect(page.locator("#canvas .end.good")).to_have_count(ends)
            assert illegible_anywhere(page) == []
            page.get_by_role("tab", name="Routes").click()
            expect(page.locator("#sheet tbody tr")).to_have_count(len(names) + len(plan.links))
            trace(page, source.name, target.name)
            expect(page.locator("#path")).to_have_text(arrives)
            expect(page.locator("#sent")).to_have_text(re.compile(r"\d,\d{3}"))
            page.screenshot(path=folder / "1-path.png")

            before = page.locator("#path").inner_text()
            route = lab.run(source.name, f"ip route get {target.address} from {source.address}")
            link = plan.links[next(own.link for own in source.interfaces if f"dev {own.name} " in route)]
            page.select_option("#chosen", f"link {link.name}")
            press(page, "Drop frames silently")
            expect_drops(page, *map(str, link.ends))
            expect(page.locator("#canvas .end.fair")).to_have_count(2)
            expect(page.locator("#path")).to_have_text(arrives)
            expect(page.locator("#path")).not_to_have_text(before)
            expect(page.locator("#lost")).not_to_have_text("0")
            page.screenshot(path=folder / "2-drop.png")
            page.fill("#search", "drops every frame")
            expect(page.locator("#events .fault")).to_have_count(1)
            page.fill("#search", "")

            press(page, "Restore all")
            expect(page.locator("#canvas .end.good")).to_have_count(ends)
            choose(page, f"node-{source.name}")
            page.get_by_role("tab", name="Tree").click()
            expect(page.locator("#costs text")).to_have_count(len(names))
            page.screenshot(path=folder / "3-tree.png")
            page.get_by_role("checkbox", name="Large").check()
            press(page, "Fit")
            page.screenshot(path=folder / "4-whole.png")
        assert dashboard.end() == (0, b"")
