"""`routerlab ui` on a real lab, and its page in a real browser."""

import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from urllib.parse import urlsplit

from playwright.sync_api import expect

PATIENCE_MS = 90_000


@contextmanager
def started(lab, command, *arguments):
    words = [sys.executable, "-m", "router_lab", command, "-i", lab.path, *arguments]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(words, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


class Dashboard(ExitStack):
    """Tests share one server. If one of them ends it, the next gets another."""

    def __init__(self, lab):
        super().__init__()
        self._lab, self._server = lab, None

    @property
    def server(self):
        if self._server is None or self._server.poll() is not None:
            self._server = self.enter_context(started(self._lab, "ui"))
            self._server.url = self._server.stdout.readline().decode().split()[-1]
        return self._server

    def end(self):
        """As Ctrl-C does. Returns its exit status and what it complained of."""
        self._server.send_signal(signal.SIGINT)
        return self._server.wait(120), self._server.stderr.read()

    @contextmanager
    def page(self, browser, **options):
        """It must ask nothing of any other site, and raise no error. It leaves no fault and no trace."""
        url, faults = self.server.url, []
        expect.set_options(timeout=PATIENCE_MS)
        page = browser.new_page(reduced_motion="reduce", **options)
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", faults.append)
        page.on(
            "console",
            lambda line: line.type == "error" and "WebSocket" not in line.text and faults.append(line),
        )
        page.on("request", lambda sent: urlsplit(sent.url)[:2] != urlsplit(url)[:2] and faults.append(sent))
        page.goto(url)
        try:
            yield page
        finally:
            for question in {"ask": "trace", "flow": None}, {"ask": "restore"}:
                page.evaluate("async (q) => (await import('./live.js')).request(q)", question)
            page.close()
        assert faults == []


def button(page, words):
    return page.get_by_role("button", name=words, exact=True)


def press(page, words):
    button(page, words).click()


def choose(page, part):
    page.locator(f'[id="{part}"]').press("Enter")


def open_tab(page, node, tab):
    choose(page, f"node-{node}")
    page.get_by_role("tab", name=tab).click()


def enter(page, line):
    page.locator("#line").fill(line)
    page.keyboard.press("Enter")


def trace(page, source, target):
    page.select_option("#from", source)
    page.select_option("#to", target)


def expect_drops(page, *ends):
    """Exactly these ends, each as "NODE INTERFACE", are marked as dropping frames."""
    for end in ends:
        expect(page.locator(f'#drops [data-key="{end}"]')).to_be_visible()
    expect(page.locator("#drops > g")).to_have_count(len(ends))
