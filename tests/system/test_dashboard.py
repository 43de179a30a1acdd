"""`routerlab ui` in a real browser, and `routerlab capture`, on one real lab."""

import asyncio
import http.client
import re
import signal
import subprocess
from urllib.parse import urlsplit

import aiohttp
import pytest
from playwright.sync_api import expect

from tests.dashboards import Dashboard, button, choose, enter, expect_drops, open_tab, press, started, trace
from tests.labs import eventually

TOPOLOGY = """
nodes:
  R1:
  R2: {routes: [{to: 203.0.113.0/24}, {to: 203.0.113.0/25}], agent: {redistribute: [static]}}
  Zürich: {daemon: bird}
links:
  - {name: direct, nodes: [R1, R2]}
  - {name: west, nodes: [R1, Zürich]}
  - {name: east, nodes: [Zürich, R2]}
"""
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def lab(build_lab):
    return build_lab("dashboard", TOPOLOGY)


@pytest.fixture(scope="module")
def dashboard(lab):
    with Dashboard(lab) as dashboard:
        yield dashboard


@pytest.fixture
def page(browser, dashboard):
    with dashboard.page(browser) as page:
        expect(page.locator("#canvas .end.good")).to_have_count(6)
        yield page


def send(page, node, lines):
    """As the node's console does, without opening it."""
    script = """async ([node, lines]) => {
        const { ask } = await import("./live.js");
        for (const line of lines) await ask({ ask: "run", node, line });
    }"""
    page.evaluate(script, [node, lines])


def selected(page):
    return page.evaluate("getSelection().toString()")


def test_only_its_own_page_with_the_token_gets_in(dashboard):
    address = urlsplit(dashboard.server.url)
    token = address.query.removeprefix("token=")

    def status(path, **headers):
        connection = http.client.HTTPConnection(address.netloc, timeout=60)
        connection.request("GET", path, headers=headers)
        return connection.getresponse().status

    listening = subprocess.check_output(["ss", "-Hltn", f"sport = {address.port}"], text=True)
    assert listening.split()[3:-1] == [f"127.0.0.1:{address.port}"]
    for path in (f"/?token={token}", f"/{token}/main.js", f"/{token}/drawing.svg"):
        assert (status(path), status(path, Host="localhost:9")) == (200, 200)
        assert status(path.replace(token, token[:-1])) == 403
        assert status(path, Host=f"127.0.0.1.example.org:{address.port}") == 403
        assert status(path, Origin="http://127.0.0.1:9") == 403
    assert [status(path) for path in ("/", "/?token=%C3%A9", "/live", "/main.js")] == [403] * 4
    assert status(f"/{token}/../server.py") in (403, 404)

    async def talk():
        async with aiohttp.ClientSession(f"http://{address.netloc}") as session:
            with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
                await session.ws_connect(f"/{token}/live", origin="http://example.org")
            async with session.ws_connect(f"/{token}/live") as live:
                await live.send_json({"id": 1, "ask": "table", "node": "R1", "table": "stop"})
                async for _ in live:
                    pass
                return live.close_code

    assert asyncio.run(talk()) == 1008


def test_capture_writes_pcap_to_a_file_or_a_pipe_and_leaves_nothing_running(lab, tmp_path):
    def types(pcap):
        tshark = ["tshark", "-r", "-", "-T", "fields", "-e", "ospf.msg"]
        return subprocess.run(tshark, input=pcap, capture_output=True, check=True).stdout.split()

    file = tmp_path / "a.pcap"
    assert lab.succeeds("capture", "r1", "direct", "-c", 2, "-o", file, "proto ospf")["packets"] == 2
    good = file.read_bytes()
    assert len(types(good)) == 2
    for words, cause in (
        (["eth7"], "It has eth1 (direct), eth2 (west)."),
        (["eth1", "no; filter"], "R1: tcpdump:"),
    ):
        done = lab.command("capture", "R1", *words, "-o", file)
        assert (done.returncode, cause in done.stderr, file.read_bytes()) == (1, True, good), done.stderr
    with (
        started(lab, "capture", "R1", "eth1", "proto", "ospf") as live,
        started(lab, "capture", "R1", "lo") as idle,
    ):
        pcap = live.stdout.read(50)
        live.send_signal(signal.SIGINT)
        assert types(pcap + live.stdout.read())
        idle.stdout.read(24)
        idle.stdout.close()
        assert (live.wait(60), idle.wait(60)) == (0, 0)
    eventually(lambda: "tcpdump" not in lab.run("R1", "ps -e"))


def test_the_path_moves_and_loss_is_counted_as_links_are_cut_and_restored(page, lab):
    page.select_option("#from", "R1")
    page.select_option("#to", "R2")
    expect(page.locator("#path")).to_have_text("R1 → R2")
    expect(page.locator("#sent")).to_have_text(re.compile(r"\d,\d{3}"))
    expect(page.locator("#lost")).to_have_text("0")
    page.locator("#label-direct").click()
    press(page, "Cut")
    expect(page.locator("#path")).to_have_text("R1 → Zürich → R2")
    expect(page.locator("#link-direct .end.down")).to_have_count(2)
    expect(page.locator("#under .way")).to_have_count(4)
    assert "dev eth2" in lab.run("R1", "ip route get 10.255.0.2")

    choose(page, "link-west")
    press(page, "Drop frames silently")
    expect(page.locator("#path")).to_have_text("R1 dead end")
    expect(page.locator("#link-west .end.fair")).to_have_count(2)
    expect_drops(page, "R1 eth2", "Zürich eth1")
    expect(page.locator("#lost")).to_have_text(re.compile(r"\d{3}"))
    press(page, "Restore all")
    expect(page.locator("#path")).to_have_text("R1 → R2")
    expect_drops(page)
    page.select_option("#to", "")
    expect(page.locator("#loss")).to_be_hidden()

    page.select_option("#feed-node", "R2")
    page.fill("#search", "eth1 is down")
    expect(page.locator("#events li").first).to_contain_text("R2linketh1 is down")
    page.fill("#search", "hello")
    page.get_by_label("Packets", exact=True).uncheck()
    expect(page.locator("#events .packet")).to_have_count(0)
    page.get_by_label("Periodic").check()
    expect(page.locator("#events")).to_contain_text("eth1 hello from R1: hears R2")


def test_a_router_shows_its_tables_and_a_console_to_the_keyboard_alone(page):
    sheet = page.locator("#sheet")
    choose(page, "node-Zürich")
    expect(sheet.locator("tbody tr")).to_have_text([re.compile("^R[12].*Full$")] * 2)
    choose(page, "node-R1")
    page.get_by_role("tab", name="Neighbours").press("ArrowRight")
    expect(sheet.locator("tr", has_text="10.255.0.2/32")).to_contain_text("R2 eth1Zürich eth2")
    page.keyboard.press("ArrowRight")
    expect(sheet).to_contain_text("router10.255.0.2R2")
    page.keyboard.press("ArrowRight")
    expect(sheet).to_contain_text("─ R2")
    expect(page.locator("#under .branch")).to_have_count(4)
    expect(page.locator("#costs text")).to_have_count(3)
    for key in ("ArrowRight", "Tab", "Tab"):
        page.keyboard.press(key)
    page.keyboard.type("expl")
    page.keyboard.press("Tab")
    expect(page.locator("#line")).to_have_value("explain ")
    page.keyboard.type("R2\n")
    expect(page.locator("#output")).to_contain_text("Runner-up, backup")
    page.keyboard.type("sh ip ?")
    expect(page.locator("#output")).to_contain_text("Every route, with its next hops")


def test_names_and_messages_stay_text_and_the_console_is_no_shell(page, lab):
    page.get_by_role("tab", name="Console").click()
    enter(page, f"send R2 {MARKUP}; touch /tmp/ran $(touch /tmp/ran)")
    expect(page.locator("#output")).to_contain_text("Delivered: R1 > R2")
    expect(page.locator("#events .message").first).to_contain_text(f"R1: {MARKUP}; touch /tmp/ran $(touch")
    enter(page, "touch /tmp/ran")
    expect(page.locator("#output .failed")).to_contain_text('"touch" is not a command.')
    assert "ran" not in lab.run("R1", "ls /tmp").split()

    rename = 'sed -i \'s/^name = "{}"/name = "{}"/\' /etc/router-agent.toml && routerctl reload'
    lab.run("R2", rename.format("R2", MARKUP))
    for tab in ("Neighbours", "Routes", "Database", "Tree"):
        page.get_by_role("tab", name=tab).click()
        expect(page.locator("#sheet")).to_contain_text(MARKUP)
        assert page.locator("img").count() == 0
    lab.run("R2", rename.format(MARKUP, "R2"))


def test_the_feed_stays_paused_through_its_filters_and_says_what_it_leaves_out(page):
    rows, note = page.locator("#events li"), page.locator("#feed-note")
    page.fill("#search", "memo")
    expect(note).to_contain_text("No event matches the filters.")
    send(page, "R1", [f"send R2 memo {number}" for number in range(80)])  # each is also logged
    expect(note).to_have_text("The newest 150 of 160 events.")
    expect(rows).to_have_count(150)
    press(page, "Show more")
    expect(rows.last).to_contain_text("memo 0")
    expect(button(page, "Show more")).to_be_hidden()

    page.get_by_label("Pause").check()
    open_tab(page, "R2", "Console")
    send(page, "R1", ["send R2 memo late"])
    expect(page.locator("#output")).to_contain_text("memo late")  # so the page has it
    page.get_by_label("Routes", exact=True).uncheck()
    page.select_option("#feed-node", "R2")
    page.fill("#search", "memo late")
    expect(note).to_contain_text("No event matches the filters.")
    page.fill("#search", "memo")
    expect(rows.first).to_contain_text("memo 79")
    page.get_by_label("Pause").uncheck()
    expect(rows.first).to_contain_text("memo late")


def test_a_console_shows_each_message_once_whenever_it_is_opened(page):
    def expect_messages(*texts):
        open_tab(page, "R1", "Console")
        shown = page.locator("#output pre", has_text="greeting")
        expect(shown).to_have_text([f"Message from R2: greeting {text}" for text in texts])

    send(page, "R2", ["send R1 greeting one"])
    expect(page.locator("#events")).to_contain_text("greeting one")
    expect_messages("one")
    choose(page, "node-R2")
    send(page, "R2", ["send R1 greeting two"])
    expect_messages("one", "two")
    page.reload()
    expect_messages("one", "two")


def test_a_click_on_a_route_explains_that_route(page):
    for prefix, address in ("203.0.113.0/24", "203.0.113.128"), ("203.0.113.0/25", "203.0.113.0"):
        open_tab(page, "R1", "Routes")
        press(page, prefix)
        expect(page.locator("#output pre").last).to_contain_text(f"{address} follows {prefix}: external")


def test_the_button_follows_a_router_that_is_disabled_and_enabled_in_its_console(page, lab):
    open_tab(page, "R2", "Console")
    enter(page, "disable")
    expect(button(page, "Start routing")).to_be_visible()
    enter(page, "enable")
    expect(button(page, "Stop routing")).to_be_visible()
    process = lab.run("R2", "systemctl show -P MainPID router-agent")
    enter(page, "disable")
    press(page, "Start routing")
    expect(page.locator("#state")).to_have_text("up")
    assert lab.run("R2", "systemctl show -P MainPID router-agent") == process


def test_the_selectors_show_the_flow_that_is_traced_in_every_browser(page, browser, dashboard):
    def expect_flow(source, target):
        for each in page, other:
            expect(each.locator("#path")).to_have_text(
                re.compile(f"^{source} → .*{target}$" if source else "Choose")
            )
            expect(each.locator("#from")).to_have_value(source)
            expect(each.locator("#to")).to_have_value(target)

    with dashboard.page(browser) as other:
        trace(page, "R1", "R2")
        expect_flow("R1", "R2")
        page.select_option("#to", "R1")
        expect_flow("R2", "R1")
        other.select_option("#to", "")
        expect(page.locator("#from")).to_have_value("")
        other.select_option("#from", "")
        expect_flow("", "")


def test_focus_and_selected_text_survive_refreshes(page):
    open_tab(page, "R1", "Database")
    age = page.locator("#sheet tbody tr").last.locator("td").last
    page.locator("#sheet tbody tr").last.select_text()
    before = selected(page)
    expect(age).not_to_have_text(age.inner_text())
    assert selected(page).split()[:4] == before.split()[:4] != []
    assert len(selected(page).split()) == len(before.split())

    open_tab(page, "R1", "Routes")
    row = page.locator("#sheet tr", has_text="10.255.0.2/32")
    expect(row.locator("td").nth(1)).to_have_text("1")
    row.get_by_role("button").focus()
    page.locator("#state").evaluate("(badge) => getSelection().selectAllChildren(badge)")
    send(page, "R1", ["interface eth1 disable"])  # a route above it goes, and its own changes
    expect(row.locator("td").nth(1)).to_have_text("2")
    expect(row.get_by_role("button")).to_be_focused()
    assert selected(page) == "up"

    event = page.locator("#events li").first
    before = event.evaluate("(row) => (getSelection().selectAllChildren(row), getSelection().toString())")
    send(page, "R1", ["interface eth1 enable"])
    expect(row.locator("td").nth(1)).to_have_text("1")
    expect(event).not_to_have_text(before, use_inner_text=True)
    assert selected(page) == before != ""


def test_a_router_that_is_stopped_or_off_shows_so_and_holds_up_no_other(page):
    choose(page, "node-R2")
    press(page, "Stop routing")
    expect(page.locator("#state")).to_have_text("not routing")
    press(page, "Start routing")
    expect(page.locator("#state")).to_have_text("up")
    press(page, "Power off")
    expect(page.locator("#node-R2")).to_have_class(re.compile(r"\bdown\b"))
    expect(page.locator("#sheet")).to_have_text("R2 is down.")
    choose(page, "node-R1")
    expect(page.locator("#sheet tbody tr")).to_have_text([re.compile("^Zürich")])
    page.select_option("#from", "R1")
    page.select_option("#to", "R2")
    expect(page.locator("#path")).to_have_text("R1 dead end")
    press(page, "Undo: R2 has no power")
    expect(page.locator("#path")).to_have_text("R1 → R2")
    expect(page.locator("#outage")).not_to_have_text("none")
    expect(page.locator("#summary")).to_contain_text("3 of 3 nodes up")


def test_ending_the_dashboard_undoes_its_faults_and_ends_its_programs(page, dashboard, lab):
    choose(page, "link-direct")
    press(page, "Cut")
    expect(page.locator("#link-direct .end.down")).to_have_count(2)
    assert dashboard.end() == (0, b"")
    expect(page.get_by_role("alert")).to_contain_text("connection to routerlab ui is lost")
    eventually(lambda: "LOWER_UP" in lab.run("R1", "ip link show eth1"))
    eventually(lambda: "python3" not in lab.run("R1", "ps -eo comm"))
