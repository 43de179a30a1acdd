"""The page of `analyze --report`: what a reader who chooses a failure is shown."""

import json

import pytest
from playwright.sync_api import expect

from router_lab import project
from router_lab.analysis.impact import Cause
from router_lab.whatif import words
from router_lab.whatif.gate import Limits
from router_lab.whatif.job import Job
from router_lab.whatif.page import data
from router_lab.whatif.result import Scope
from tests.browser import SCREEN, illegible_anywhere
from tests.worst_case import DEMANDS, TOPOLOGY

LOOP = """
protocol: none
nodes:
  A: {routes: [{to: 10.255.0.3/32, via: 10.0.1.2}]}
  B: {routes: [{to: 10.255.0.3/32, via: 10.0.2.2}, {to: 10.255.0.3/32, via: 10.0.1.1, distance: 9}]}
  C:
links: [[A, B], [B, C], [A, C]]
"""
EVERYTHING_SHOWN = """async (numbers) => {
    const data = await unpacked(byId("data").textContent);
    const names = ({ source, target }) => [data.nodes[source], data.nodes[target]];
    return data.families.map((_, family) => {
        const healthy = new Network(data, family, 0);
        return JSON.stringify(numbers.map((number) => {
            const network = new Network(data, family, number, healthy);
            const cutOff = [...network.cutOff()], moved = [...network.moved()];
            const nodesOf = (flow) => [...network.paths(flow.source, flow.target)].map(
                (path) => [flow.source, ...path.map((hop) => hop.node)].flatMap((n) => data.nodes[n] ?? []));
            return {
                name: network.elements.map((each) => each.words).join(" and "),
                cut_off: cutOff.map((flow) => [...names(flow), flow.cause]),
                moved: moved.map((f) => [...names(f), f.before.cost, f.now.cost, f.before.hops, f.now.hops]),
                paths: [...cutOff.slice(0, 2), ...moved.slice(0, 2)].map((f) => [names(f), nodesOf(f)]),
                loads: network.loads().map((each) => each.mbps),
            };
        }));
    });
}"""


def example(name):
    return (project.ROOT / "inventory/examples" / name).read_text()


@pytest.fixture(scope="module")
def context(browser):
    context = browser.new_context(viewport=SCREEN, offline=True)
    context.set_default_timeout(300_000)
    expect.set_options(timeout=60_000)
    return context


@pytest.fixture
def page(context):
    page, errors = context.new_page(), []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: errors.append(message.text))
    yield page
    page.close()
    assert errors == []


def settle(page):
    """Every later change is made within the event that asks for it, except the browser's Back."""
    page.wait_for_selector("#choice[aria-busy=false]")


@pytest.fixture
def show(page, topology, tmp_path):
    def shown(text=TOPOLOGY, demands=DEMANDS, at_once=1, file="demands.csv", **options):
        (tmp_path / file).write_text(demands or "")
        job = Job(topology(text), Scope(at_once), demands and tmp_path / file, report=tmp_path, **options)
        analysis = job.run()._analysis
        page.goto((tmp_path / "analysis.html").as_uri())
        settle(page)
        return analysis

    return shown


def rows(page, table):
    return [row.split("\t") for row in page.locator(f"#{table} tbody tr").all_inner_texts()]


def marked(page, selector, key):
    return set(page.locator(selector).evaluate_all("(all, key) => all.map((each) => each.dataset[key])", key))


def assert_shows_the_analysis(page, analysis, every=1):
    shown = list(enumerate(data.failures_to_show(analysis), 1))[::every]
    found = page.evaluate(EVERYTHING_SHOWN, [number for number, _ in shown])
    for text, network in zip(found, analysis.networks.values(), strict=True):
        for on_page, (_, impact) in zip(json.loads(text), shown, strict=True):
            outcome = network.outcome(impact.failure.state)
            assert on_page["name"] == impact.failure.name
            assert set(map(tuple, on_page["cut_off"])) == {
                (*flow, words.cause_words(cause))
                for cause, flows in outcome.causes.items()
                for flow in flows
                if cause is not Cause.END_DOWN
            }
            assert {tuple(row[:2]) for row in on_page["moved"]} == set(outcome.moved)
            longer = {tuple(row) for row in on_page["moved"] if row[3] > row[2] or row[5] > row[4]}
            assert longer == {(*each.flow, *each[1:]) for each in outcome.longer()}
            for flow, paths in on_page["paths"]:
                assert sorted(paths) == sorted(path.nodes for path in outcome.paths(flow, most=10_000))
            assert on_page["loads"] == pytest.approx(impact.loads.mbps, abs=1e-5)


@pytest.mark.parametrize(
    ("text", "demands", "at_once"),
    [
        pytest.param(TOPOLOGY, DEMANDS, 2, id="equal paths"),
        pytest.param(LOOP, "from,to,mbps\nA,C,1", 2, id="a loop"),
        pytest.param(example("redundant.yml"), "from,to,mbps\nNorth,Office,7", 2, id="a switch"),
        pytest.param(example("dual-stack.yml"), "from,to,mbps\noffice,server,9", 1, id="BGP in two families"),
    ],
)
def test_every_failure_has_the_flows_paths_and_loads_of_the_analysis(show, page, text, demands, at_once):
    assert_shows_the_analysis(page, show(text, demands, at_once))


def test_choosing_a_failure_shows_the_new_paths_and_loads(show, page):
    show()
    assert page.inner_text("#name") == "cut C-Stub"
    assert marked(page, ".node.apart", "node") == {"Stub"}
    assert rows(page, "flows")[0] == ["Stub → E", "30", "cut off: no physical path"]

    page.select_option("#first", label="power off D")
    assert marked(page, ".node.down", "node") == {"D"}
    assert marked(page, ".label.down", "link") == {"B-D", "C-D", "D-E", "D-F"}
    assert marked(page, ".node.apart", "node") == set()
    assert rows(page, "loads")[:2] == [["A → G", "0", "110", "110 %"], ["G → A", "0", "60", "60 %"]]
    assert marked(page, "#link-A-G .end.over", "node") == {"A"}
    assert page.text_content("#label-A-G .figure") == "110 %"

    page.select_option("#from", label="B")
    page.select_option("#to", label="E")
    assert page.inner_text("#before dd") == "B → D → E"
    assert page.inner_text("#now dd") == "B → A → G → E"
    assert marked(page, ".halo.before", "on") == {"B-D", "D-E"}
    assert marked(page, ".halo.now", "on") == {"A-B", "A-G", "E-G"}

    page.select_option("#first", label="no failure")
    assert page.inner_text("#now dd") == "B → D → E"
    assert marked(page, ".down, .over", "link") - {None} == set()


def test_the_drawing_the_ranking_and_the_address_choose_too(show, page):
    show(at_once=2)
    page.click("#label-A-B")
    page.click("#node-D", modifiers=["Shift"])
    assert page.inner_text("#name") == "cut A-B and power off D"
    page.reload()
    settle(page)
    assert marked(page, ".node.apart", "node") == {"B"}
    page.locator("#ranking").get_by_role("link", name="cut C-Stub", exact=True).click()
    page.select_option("#second", label="cut A-B")
    assert page.inner_text("#name") == "cut A-B and cut C-Stub"
    assert page.locator("#first option:checked").inner_text() == "cut C-Stub"
    page.click("#flows .more")
    page.get_by_role("button", name="A → G", exact=True).click()
    assert page.inner_text("#now dd").splitlines() == ["A → C → D → E → G", "or A → C → D → F → G"]
    page.go_back()
    expect(page.locator("#name")).to_have_text("cut C-Stub")


def test_a_loop_is_shown_as_one(show, page):
    show(LOOP, None)
    page.select_option("#first", label="cut B-C")
    assert page.inner_text("#now dd").splitlines() == ["does not arrive: a routing loop", "A → B → A, lost"]
    assert "a lasting loop catches 2 flows" in page.inner_text("#summary")
    assert not page.is_visible("#loads")


def test_figures_are_worded_as_in_the_terminal(show, page):
    show()
    values = [0, 0.0004, 0.04, 0.26, 2.345678, 9.96, 12.5, 99.96, 100, 100.2, 1234.5]
    found = page.evaluate("(all) => all.map((each) => [mbpsWords(each), percentWords(each)])", values)
    assert found == [[words.mbps(each), words.percent_words(each)] for each in values]


def test_names_stay_text_beside_limits_and_suggestions(show, page):
    file = "<img src=x onerror=alert(1)> & {{ 7*7 }}.csv"
    text, demands = (each.replace("Stub", "東京").replace("G", "constructor") for each in (TOPOLOGY, DEMANDS))
    analysis = show(text, demands, file=file, limits=Limits(max_load=80), suggest=True)
    assert file in page.inner_text("header")
    assert page.locator("img").count() == 0
    assert page.inner_text("#name") == "cut C-東京"
    assert page.inner_text("h1 .verdict") == "failed"
    assert page.locator("#checks li").all_text_contents() == list(analysis.checks[0].breaches)
    assert page.inner_text("#suggestions pre").splitlines() == words.paste_lines(analysis.suggestions)
    assert illegible_anywhere(page) == []


def test_of_too_many_failures_the_page_keeps_the_worst_and_says_so(show, page, monkeypatch):
    monkeypatch.setattr(data, "MOST_FAILURES", 20)
    analysis = show(at_once=2)
    assert f"20 of the {len(analysis.impacts)} failures" in page.inner_text("#choice .caution")
    assert page.inner_text("#name") == analysis.groups[0].first.failure.name
    assert_shows_the_analysis(page, analysis)


@pytest.mark.parametrize("at_once", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_germany50_is_small_and_legible_anywhere(show, page, tmp_path, at_once):
    analysis = show("base: topohub:sndlib/germany50", None, at_once)
    assert len(data.failures_to_show(analysis)) == len(analysis.impacts)
    assert (tmp_path / "analysis.html").stat().st_size < 2_500_000
    assert_shows_the_analysis(page, analysis, every=len(analysis.impacts) // (5 * at_once**3))
    page.select_option("#first", label="power off Wuerzburg")
    assert illegible_anywhere(page) == []
