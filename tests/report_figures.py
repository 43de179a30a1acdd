"""Holds the figures of report.html and of the terminal against the flows in report.json.

It works each one out again from the flows, and shares no code with the reports.
"""

import json
import re
from xml.etree import ElementTree

NOTHING = "–"
ARRIVES = ("delivered", "recovered")
_LINKS = "css => [...document.querySelectorAll(css)].map(a => [a.hash, a.dataset.figure, a.textContent])"
_ROWS = """(selector) => [...document.querySelectorAll(selector)].map(row => [...row.children].map(cell => ({
    text: cell.textContent.trim(), hash: cell.querySelector('a')?.hash, step: cell.closest('.step')?.id})))"""


def _time(ms):
    if ms is None:
        return NOTHING
    return f"{ms:.0f} ms" if round(ms) < 1000 else f"{ms / 1000:.{2 if ms < 9995 else 1}f} s"


def _longest(step, *statuses):
    times = [f["outage_ms"] for f in step["flows"] if f["status"] in statuses and f["outage_ms"] is not None]
    return max(times, default=None)


def _figures(step):
    flows = step["flows"]
    cut_off = sum(flow["status"] not in ARRIVES and not flow["node_down"] for flow in flows)
    outage, recovery = _longest(step, "delivered", "broken"), _longest(step, "recovered")
    lost, newly = sum(flow["lost"] for flow in flows), sum(flow["newly_cut_off"] for flow in flows)
    assert [step[key] for key in ("cut_off", "outage_ms", "recovery_ms", "lost")] == [
        cut_off,
        outage,
        recovery,
        lost,
    ]
    return {
        "cut_off": f"{cut_off} of {len(flows)}" if cut_off else NOTHING,
        "newly_cut_off": f"{newly} flow{'s' * (newly != 1)}",
        "outage_ms": NOTHING if (cut_off or recovery) and not outage else _time(outage),
        "lost": f"{lost:,}",
        "recovery_ms": _time(recovery),
        "converged_ms": _time(step["converged_ms"]),
    }


class Reported:
    def __init__(self, folder):
        self.folder = folder
        self.report = json.loads((folder / "report.json").read_text())
        scenarios = self.report["scenarios"]
        self.daemons = list(dict.fromkeys(scenario["daemon"] for scenario in scenarios))
        self.steps, self.named = {}, {}
        for scenario in scenarios:
            for number, step in enumerate(scenario["steps"], 1):
                self.steps[f"#step-{len(self.steps) + 1}"] = step
                name = f"{scenario['name']}, step {number}: {step['action']}"
                if scenario["name"] == scenario["steps"][0]["action"]:
                    name = scenario["name"] if number == 1 else f"{step['action']} after {scenario['name']}"
                self.named.setdefault(name, []).append(step)
        self.points = {
            f"link {point['link']}" if "link" in point else f"router {point['router']}": len(point["flows"])
            for point in self.report["single_points_of_failure"]
        }

    def assert_the_page_agrees(self, page):
        page.goto((self.folder / "report.html").as_uri())
        for anchor, key, text in page.evaluate(_LINKS, "a[data-figure]"):
            assert text == _figures(self.steps[anchor])[key], (anchor, key)
        assert [
            each[0]
            for each in page.evaluate(_LINKS, "a")
            if each[0].startswith("#step-") and each[0] not in self.steps
        ] == []
        self._assert_tables(page)
        self._assert_flows(page)
        if len(self.daemons) == 1:
            self._assert_headlines(page)
            items = page.locator(".weak-points:not(.joint) li").all_text_contents()
            found = (re.match(r"(\S+ \S+) cuts off (\d+) flow", item) for item in items)
            assert {each[1]: int(each[2]) for each in found} == self.points
        failed = page.locator("#failures .problems:not(.warnings) li").all_text_contents()
        failures = [
            (name, each) for name, steps in self.named.items() for s in steps for each in s["failures"]
        ]
        assert len(failed) == len(failures)
        assert all(
            any(item.startswith(name) and item.endswith(what) for item in failed) for name, what in failures
        )

    def _assert_tables(self, page):
        """Each cell is the figure that its column names, and no figure of any step is left out."""
        keys = ["", "cut_off", "outage_ms", "lost", "recovery_ms", "outage_ms", "lost"]
        wanted = {"outage_ms", "lost", "recovery_ms"}
        if len(self.daemons) > 1:
            keys = [key for key in ("outage_ms", "recovery_ms", "lost", "converged_ms") for _ in self.daemons]
        shown = set()
        for name, *cells in page.evaluate(_ROWS, ":is(#costs, #comparison) tbody tr"):
            if name.get("hash"):
                assert self.steps[name["hash"]]["action"] in name["text"]
            for key, cell in zip(keys, cells, strict=True):
                if not cell.get("hash"):
                    assert cell["text"] in ("", NOTHING)
                    continue
                figures = _figures(self.steps[cell["hash"]])
                text = figures[key]
                if key == "outage_ms" and len(self.daemons) > 1:
                    text = (figures["cut_off"] + text).replace(NOTHING, "")
                assert cell["text"].removesuffix("failed") == text
                shown.add((cell["hash"], key))
        for anchor, step in self.steps.items():
            assert {(anchor, key) for key in wanted if _figures(step)[key] != NOTHING} <= shown

    def _assert_flows(self, page):
        seen = set()
        for name, _, *cells in page.evaluate(_ROWS, ".flows tbody tr"):
            seen.add(anchor := f"#{name['step']}")
            (flow,) = (f for f in self.steps[anchor]["flows"] if f"{f['from']} → {f['to']}" == name["text"])
            sent, lost, *times, twice, reordered, looped, delay = (cell["text"] for cell in cells)
            counts = [f"{flow[key]:,}" for key in ("sent", "lost", "duplicated", "reordered", "looped")]
            assert [sent, lost, twice, reordered, looped] == counts
            assert delay == (NOTHING if flow["delay_ms"] is None else f"{flow['delay_ms']} ms")
            if flow["status"] == "delivered":
                assert times == [_time(flow["outage_ms"]), _time(flow["longest_gap_ms"])]
            elif flow["status"] == "recovered":
                assert times == [
                    "recovered" + (f" after {_time(ms)}" if (ms := flow["outage_ms"]) is not None else "")
                ]
            else:
                assert times[0].startswith("its own node is down" if flow["node_down"] else "cut off")
        assert seen == self.steps.keys()

    def _extremes(self):
        steps = self.steps.values()
        outage = max(_longest(step, "delivered", "broken") or 0 for step in steps)
        recoveries = [ms for step in steps if (ms := _longest(step, "recovered")) is not None]
        return _time(outage or None), _time(max(recoveries, default=None))

    def _assert_headlines(self, page):
        steps, (outage, recovery) = self.steps.values(), self._extremes()
        assert page.locator(".figures dd:not(.where)").all_text_contents() == [
            str(sum(any(flow["newly_cut_off"] for flow in step["flows"]) for step in steps) or "none"),
            outage,
            *([recovery] if recovery != NOTHING else []),
            f"{sum(step['passed'] for step in steps)} of {len(steps)}",
        ]

    def assert_the_terminal_agrees(self, output):
        rows = [re.split(r"  +", line.strip()) for line in output.splitlines()]
        live = [row for row in rows if row[0] in ("ok", "warning", "FAILED") and len(row) > 2]
        for row, step in zip(live, self.steps.values(), strict=True):
            figures = _figures(step)
            keys = ("cut_off", "outage_ms", "lost", "recovery_ms", "converged_ms")
            assert row[1:7] == [step["action"], *(figures[key] for key in keys)]
            assert (row[0] == "FAILED") != step["passed"]
        ranked = [row for row in rows if row[0] in self.named and len(row) > 1]
        assert ranked
        if len(self.daemons) > 1:
            for name, *cells in ranked:
                steps = [_figures(step) for step in self.named[name]]
                outages = ["cut off" if each["cut_off"] != NOTHING else each["outage_ms"] for each in steps]
                assert cells in (outages, [each["recovery_ms"] for each in steps])
            return
        order = list(map(id, self.steps.values()))
        for name, *cells, recovery, outage_undone, lost_undone in ranked:
            (step,) = self.named[name]
            assert cells == [_figures(step)[key] for key in ("cut_off", "outage_ms", "lost")]
            later = list(self.steps.values())[order.index(id(step)) :]
            assert recovery in {NOTHING, *(_figures(each)["recovery_ms"] for each in later)}
            undoings = [(each["outage_ms"], each["lost"]) for each in map(_figures, later[1:])]
            if name.startswith(("shut", "cut", "power off")):  # the sweep undoes each in the next step
                assert (outage_undone, lost_undone) == undoings[0]
            assert (outage_undone, lost_undone) in [(NOTHING, NOTHING), *undoings]
        for title, figure in zip(("Longest outage", "Slowest recovery"), self._extremes(), strict=True):
            assert re.findall(f"{title}: (.*?),", output) == ([figure] if figure != NOTHING else [])
        points = re.findall(r"(\S+ \S+) alone cuts off (\d+) flow", output)
        assert [(name, int(count)) for name, count in points] == list(self.points.items())[:10]

    def assert_junit_agrees(self):
        cases = list(ElementTree.parse(self.folder / "junit.xml").iter("testcase"))
        for case, step in zip(cases, self.steps.values(), strict=True):
            assert (case.find("failure") is None) == step["passed"]
            assert (
                f"cut off: {step['cut_off']}, packets lost: {step['lost']}," in case.find("system-out").text
            )
