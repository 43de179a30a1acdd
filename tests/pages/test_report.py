"""The page and the terminal's table: their figures, their order, and what a reader concludes from them."""

from dataclasses import replace

import pytest

from router_lab import project
from router_lab.failover.results import RepairResult, Run, ScenarioResult
from router_lab.report import Summary, write_reports
from router_lab.report.text import Table, summary_lines
from router_lab.scenarios import random_scenario, sweep
from router_lab.topology import Daemon, load_plan
from tests.browser import PHONE, SCREEN, illegible_anywhere
from tests.invented_runs import invented_run
from tests.report_figures import Reported
from tests.unit.faults.short_run import NAME, flow, result, transfer

LIMITS = """
name: limits
steps:
  - {shut: {node: R2, link: west}, expect: {outage_ms: 0, lost: 0, converged_ms: 60000}}
  - restore: all
  - {cut: far, expect: {converged_ms: 0}}
  - {cost: {link: lan1, cost: 9}}
  - restore: all
"""


@pytest.fixture(scope="module")
def page(browser):
    page = browser.new_page(viewport=SCREEN)
    page.set_default_timeout(300_000)
    return page


@pytest.fixture
def show(page, tmp_path):
    def shown(*runs):
        write_reports(Summary(runs), tmp_path)
        page.goto((tmp_path / "report.html").as_uri())
        return page

    return shown


@pytest.fixture(scope="module")
def redundant():
    return load_plan(project.ROOT / "inventory/examples/redundant.yml")


def terminal(*runs):
    table = Table([each.scenario for each in runs[0].scenarios])
    rows = [line for run in runs for step in run.steps() for line in table.step(step)]
    return "\n".join([*rows, *summary_lines(Summary(runs))])


def tones(page):
    """The class that colours each link that has one."""
    classes = page.locator("g.link").evaluate_all(
        "all => all.map(g => [g.dataset.link, [...g.classList].pop()])"
    )
    return {link: tone for link, tone in classes if tone not in ("cable", "switch")}


@pytest.mark.parametrize("case", ["sweep", "routers only", "random", "limits", "compared"])
def test_every_figure_is_that_of_report_json(case, lab, redundant, scenario, show, tmp_path):
    plan = redundant if case == "routers only" else lab
    scenarios = {"random": [random_scenario(lab, 6, 0)], "limits": [scenario(LIMITS)]}.get(case) or sweep(
        plan
    )
    runs = [invented_run(plan, scenarios)]
    if case == "compared":
        plans = [load_plan(lab.source, daemon) for daemon in (Daemon.AGENT, Daemon.FRR)]
        runs = [
            invented_run(each, [*scenarios[:4], scenario(LIMITS)], seed) for seed, each in enumerate(plans)
        ]
    page = show(*runs)
    reported = Reported(tmp_path)
    reported.assert_the_page_agrees(page)
    reported.assert_the_terminal_agrees(terminal(*runs))
    reported.assert_junit_agrees()
    first = {"compared": "Side by side", "limits": "What failed"}.get(case, "What cuts flows off")
    assert page.locator("h2").first.inner_text() == first


def test_failures_that_cut_flows_off_rank_first_and_never_look_green(lab, show):
    run = invented_run(lab, sweep(lab))
    rows = show(run).locator("#costs tbody tr")
    classes = rows.evaluate_all("rows => rows.map(row => row.querySelector('.bar i')?.className)")
    assert [each == "bad" for each in classes] == [True] * 17 + [False] * 5
    assert all("0 ms" not in row.split("\t") for row in rows.all_inner_texts()[:17])
    outages = [
        max(step.result.outage_ms for step in f.steps) for f in Summary([run]).findings[0].failures[17:]
    ]
    assert outages == sorted(outages, reverse=True)
    assert outages[0] > 0


def test_a_failure_shows_the_recovery_of_the_step_that_undid_it(lab, scenario):
    # When far returns, lan1 still cuts flows off, which must not count against far.
    loaded = scenario("steps: [{cut: far, name: a}, {cut: lan1}, {wait: 1}, {restore: a}, {restore: all}]")
    failures = Summary([invented_run(lab, [loaded])]).findings[0].failures
    assert [[step.number for step in failure.steps] for failure in failures] == [[1], [2, 5], [4], [3]]


def test_links_that_cut_flows_off_together_are_told_and_not_green(redundant, scenario, show):
    run = invented_run(redundant, [scenario("steps: [{partition: [North]}, {restore: all}]", redundant)])
    page = show(run)
    assert tones(page) == {"ring1": "joint", "ring2": "joint"}
    assert page.locator(".weak-points.joint li").all_inner_texts() == [
        "10 flows cut off with faults on ring1, ring2\ns, step 1: partition off North"
    ]
    assert "10 flows cut off with faults on ring1, ring2, at: s, step 1: partition off North" in terminal(run)


def test_a_fault_that_could_not_show_its_harm_leaves_its_link_uncoloured(lab, scenario, show):
    text = (
        "flows: [{from: C1, to: C3}, {from: C1, to: C2}]\nsteps: [cost: {link: lan1, cost: 5}, restore: all,"
    )
    loaded = scenario(text + " cut: lan3, cut: far, restore: all]")
    assert tones(show(invented_run(lab, [loaded]))) == {"lan3": "bad"}


@pytest.mark.parametrize(
    ("step", "tried"),
    [
        ("cut: west", ["west"]),
        ("shut: {node: R3, link: far}", ["far"]),
        ("drop: far", ["far"]),
        ("power_off: R4", ["R4"]),
        ("shut: {node: R4, link: west}", []),
        ("drop: {link: far, from: R3}", []),
        ("drop: far, for_ms: 20", []),
        ("flap: far", []),
        ("freeze: R4", []),
    ],
)
def test_only_what_was_taken_away_whole_and_for_good_counts_as_survived(lab, scenario, step, tried):
    run = invented_run(lab, [scenario(f"flows: [{{from: C2, to: R2}}]\nsteps: [{{{step}}}]")])
    (findings,) = Summary([run]).findings
    assert [name for _, name in findings.tried_alone] == tried
    assert [name for name, each in (findings.links | findings.nodes).items() if each.was_survived] == tried


def test_flows_that_never_arrive_are_told_and_blame_no_link(topology, scenario):
    plan = topology("nodes: [A, B, C, D]\nlinks: [[A, B], {name: other, nodes: [C, D]}]")
    run = invented_run(plan, [scenario("flows: [{from: A, to: C}]\nsteps: [cut: other]", plan)])
    assert "1 flow did not arrive even with no fault, such as" in terminal(run)
    assert not Summary([run]).findings[0].weak_points


def test_the_redundant_example_passes_a_strict_sweep(redundant):
    run = invented_run(redundant, [replace(each, strict=True) for each in sweep(redundant)])
    assert run.passed
    assert "Tried alone: 7 of 7 links and 6 of 6 routers. None of them is a single" in terminal(run)


@pytest.mark.parametrize("network", ["lab", "examples/geant"])
def test_the_drawing_is_legible_and_the_page_fits_a_phone(network, show):
    plan = load_plan(project.ROOT / f"inventory/{network}.yml")
    page = show(invented_run(plan, [replace(each, flows=each.flows[:6]) for each in sweep(plan)]))
    page.set_viewport_size(PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    assert illegible_anywhere(page) == []


def test_the_sweep_of_fifty_routers_stays_short_and_its_links_lead_to_their_steps(show, topology):
    plan = topology("base: topohub:sndlib/germany50")
    run = invented_run(plan, [replace(each, flows=each.flows[::30]) for each in sweep(plan)])
    assert len(list(summary_lines(Summary([run])))) < 30
    page = show(run)
    assert illegible_anywhere(page) == []
    assert page.evaluate("document.documentElement.scrollHeight") < 5 * 720
    page.locator("#costs summary").click()
    link = page.locator("#costs details a[data-figure]").last
    step = page.locator(link.get_attribute("href"))
    assert not step.is_visible()
    link.click()
    assert -1 < step.bounding_box()["y"] < 720


def test_the_page_asks_for_no_other_file_and_names_stay_text(run, browser, tmp_path):
    write_reports(Summary([run]), tmp_path)
    page = browser.new_page()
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


def test_a_link_whose_failure_stalls_a_transfer_and_fills_another_is_not_harmless(lab, scenario, show):
    loaded = scenario("steps: [cut: far]")
    flows = [replace(flow(0), lost=300, congestion={"west": 300}), transfer(resets=1)]
    step = replace(result(loaded.steps[0], 0), flows=flows)
    page = show(Run(lab, [ScenarioResult(loaded, 1000, [step])]))
    assert tones(page) == {"far": "fair"}
    assert "congested" in page.locator("figure").text_content()
    assert page.locator(".figures dd:not(.where)").all_text_contents() == [
        "none",
        "–",
        "620 ms",
        "300",
        "1 of 1",
    ]
    *figures, stall = page.locator("#transfers td.number").all_inner_texts()
    assert figures == ["100", "100", "40.0", "9.5"]
    assert stall.splitlines() == ["620 ms", "up to 400 ms of it is TCP's back-off", "the connection broke"]
    assert "300 packets lost to congestion on west" in page.locator("#congestion").inner_text()


def test_a_repair_is_named_in_the_table_and_has_a_bar_as_long_as_it_was_in_use(lab, scenario, show):
    cut = scenario("steps: [cut: far]")
    repairs = [RepairResult("R5", "R2", "R1", 3, 0, 400), RepairResult("R3", "R4", None, 1, 0, 200)]
    run = invented_run(lab, [cut])
    (measured,) = run.scenarios
    run = replace(run, scenarios=[replace(measured, steps=[replace(measured.steps[0], repairs=repairs)])])
    assert "tunnels R5 to R2, R3 to R4 for up to 400 ms" in terminal(run)
    page = show(run)
    assert page.locator("ul.repairs li").all_text_contents() == [
        "R5 sent 3 routes through a tunnel to R2, then R1, for 400 ms.",
        "R3 sent 1 route through a tunnel to R4 for 200 ms.",
    ]
    long, short = (float(bar.get_attribute("width")) for bar in page.locator(".timeline .repair rect").all())
    assert long == pytest.approx(2 * short, rel=0.02)
