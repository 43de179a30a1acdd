"""`routerlab ui` in a real browser, and `routerlab capture`, on one real lab."""

import asyncio
import http.client
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import urlsplit

import aiohttp
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.labs import eventually

TOPOLOGY = """
nodes: {R1: , R2: , Zürich: {daemon: bird}}
links:
  - {name: direct, nodes: [R1, R2]}
  - {name: west, nodes: [R1, Zürich]}
  - {name: east, nodes: [Zürich, R2]}
"""
MARKUP = "<img src=x onerror=alert(1)>"
PATIENCE_MS = 90_000


@pytest.fixture(scope="module")
def lab(build_lab):
    return build_lab("dashboard", TOPOLOGY)


@contextmanager
def started(lab, command, *arguments):
    words = [sys.executable, "-m", "router_lab", command, "-i", lab.path, *arguments]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(words, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture(scope="module")
def server(lab):
    with started(lab, "ui") as process:
        process.url = process.stdout.readline().decode().split()[-1]
        yield process


@pytest.fixture(scope="module")
def browser():
    if not shutil.which("chromium"):
        pytest.skip("needs Chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def page(browser, server):
    """It must ask nothing of any other site, and raise no error."""
    page, faults = browser.new_page(reduced_motion="reduce"), []
    page.set_default_timeout(PATIENCE_MS)
    page.on("pageerror", faults.append)
    page.on(
        "console", lambda line: line.type == "error" and "WebSocket" not in line.text and faults.append(line)
    )
    page.on(
        "request",
        lambda request: urlsplit(request.url)[:2] != urlsplit(server.url)[:2] and faults.append(request),
    )
    page.goto(server.url)
    expect(page.locator("#canvas .end.good")).to_have_count(6)
    yield page
    page.close()
    assert faults == []


def press(page, words):
    page.get_by_role("button", name=words, exact=True).click()


def choose(page, part):
    page.locator(f"#{part}").press("Enter")


def enter(page, line):
    page.locator("#line").fill(line)
    page.keyboard.press("Enter")


def test_only_its_own_page_with_the_token_gets_in(server):
    address = urlsplit(server.url)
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
    expect(page.locator("#lost")).to_have_text(re.compile(r"\d{3}"))
    press(page, "Restore all")
    expect(page.locator("#path")).to_have_text("R1 → R2")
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
    expect(page.locator("#events .message")).to_contain_text(f"R1: {MARKUP}; touch /tmp/ran $(touch")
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


def test_ending_the_dashboard_undoes_its_faults_and_ends_its_programs(page, server, lab):
    choose(page, "link-direct")
    press(page, "Cut")
    expect(page.locator("#link-direct .end.down")).to_have_count(2)
    server.send_signal(signal.SIGINT)
    assert (server.wait(120), server.stderr.read()) == (0, b"")
    expect(page.get_by_role("alert")).to_contain_text("connection to routerlab ui is lost")
    eventually(lambda: "LOWER_UP" in lab.run("R1", "ip link show eth1"))
    eventually(lambda: "python3" not in lab.run("R1", "ps -eo comm"))
