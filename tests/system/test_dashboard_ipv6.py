"""The dashboard and `capture` on a lab with both families and unnumbered links."""

import pytest
from playwright.sync_api import expect

from tests.dashboards import Dashboard, choose, open_tab, press, trace
from tests.labs import Lab
from tests.system.test_dashboard_bgp import row

pytestmark = pytest.mark.slow

TOPOLOGY = """
families: [ipv4, ipv6]
nodes: {A: {as: 1}, B: {as: 1, daemon: bird}, ISP: {as: 2, daemon: frr}, web: {role: client}}
links:
  - {name: inner, nodes: [A, B]}
  - {name: bare, nodes: [A, ISP], unnumbered: true}
  - {name: spare, nodes: [B, ISP]}
  - {nodes: [ISP, web], subnet: 203.0.113.0/24, subnet6: "2001:db8:200::/64"}
"""


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    with Lab.written(tmp_path_factory.mktemp("ipv6"), "dashboard-ipv6", TOPOLOGY).running() as lab:
        yield lab


def test_the_page_shows_the_chosen_family(browser, lab):
    with Dashboard(lab) as dashboard, dashboard.page(browser) as page:
        sheet, path = page.locator("#sheet"), page.locator("#path")
        page.check("#addresses")
        trace(page, "A", "web")
        for family, prefix, loopback, foreign in (
            ("ipv4", "203.0.113.0/24", "10.255.0.2", "2001:"),
            ("ipv6", "2001:db8:200::/64", "2001:db8:ffff::2", "203.0."),
        ):
            page.select_option("#family", family)
            expect(page.locator("#node-B .address")).to_have_text(loopback)
            expect(page.locator("#canvas .end.good")).to_have_count(6)
            open_tab(page, "A", "BGP")
            for address in loopback, "fe80::2:2":
                expect(row(page, address)).to_contain_text("Established")
            expect(row(page, f"{prefix} fe80::2:2")).to_contain_text("best")
            expect(sheet).not_to_contain_text(foreign)
            open_tab(page, "A", "Routes")
            expect(row(page, prefix)).to_contain_text("ISP")
            expect(sheet).not_to_contain_text(foreign)
            open_tab(page, "A", "Neighbours")
            expect(sheet.locator("tbody tr")).to_have_count(3)
            open_tab(page, "A", "Database")
            expect(sheet.locator("table")).to_have_count(1)
            open_tab(page, "A", "Tree")
            expect(page.locator("#costs > g")).to_have_count(2)
        for node, session, learned in (
            ("B", "2001:db8:ffff::1", prefix),
            ("ISP", "fe80::2:1", f"{loopback}/128"),
        ):
            open_tab(page, node, "BGP")
            expect(row(page, session)).to_contain_text("Established")
            expect(sheet.locator(f'tr[data-key^="{learned} "]', has_text="best")).to_be_visible()
            expect(sheet).not_to_contain_text("10.255.")
        expect(path).to_have_text("A → ISP → web")
        press(page, "Withdraw 2001:db8:200::/64")
        expect(path).to_have_text("A dead end")
        page.select_option("#family", "ipv4")
        expect(path).to_have_text("A → ISP → web")
        choose(page, "link-bare")
        expect(page.locator("#facts")).to_have_text("cable · unnumbered")


def test_capture_picks_out_version_3_of_ospf(lab, tmp_path):
    lab.succeeds("capture", "A", "inner", "-c", "1", "-o", tmp_path / "v3.pcap", "ip6 proto ospf")
    frame = (tmp_path / "v3.pcap").read_bytes()[24 + 16 :]  # after the file's header and the packet's
    assert (frame[12:14], frame[14 + 6], frame[14 + 40]) == (b"\x86\xdd", 89, 3)
