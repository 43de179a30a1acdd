"""Each lesson's page shows what its command prints, and what the page claims holds."""

import re
import shlex
from collections import defaultdict

import pytest

from router_lab import project

PAGES = sorted((project.ROOT / "docs" / "lessons").glob("*.md"))
BLOCK = re.compile(r"```console\n\$ \./lab sim (.*?\\\n.*?)\n(.*?)```", re.DOTALL)
A = "10.255.0.1/32"


def examples(number):
    (page,) = (page for page in PAGES if page.name.startswith(f"{number}-"))
    return [
        (shlex.split(words.replace("\\\n", "")), shown) for words, shown in BLOCK.findall(page.read_text())
    ]


def distances(step, destination=A):
    """By router, each distance that it takes in turn. None is no route."""
    found = defaultdict(list)
    for change in (change for each in step["rounds"] for change in each["changes"]):
        if change["destination"] == destination:
            found[change["router"]].append(change["entry"] and change["entry"]["metric"])
    return found


def loops(run):
    return [
        (each["routers"], each["start"]["round"], each["end"]["round"])
        for each in run["troubles"]
        if each["kind"] == "loop"
    ]


@pytest.mark.parametrize("number", [1, 2, 3, 4, 5, 6, 8, 15, 16])
def test_the_page_shows_what_the_command_prints(sim, number):
    assert examples(number)
    for words, shown in examples(number):
        assert shown in sim(*words).output


def test_1_distances_only_fall_and_end_at_the_shortest_paths(sim):
    words = examples(1)[0][0]
    assert distances(sim.json(*words)["steps"][0]) == {
        "A": [1],
        "B": [2],
        "C": [7, 4],
        "D": [7, 5],
        "E": [13, 9, 7],
    }
    for seed in range(5):
        run = sim.json(*words[:2], "--seed", seed)
        for destination in run["destinations"]:
            for metrics in distances(run["steps"][0], destination).values():
                assert metrics == sorted(metrics, reverse=True)


def test_2_a_router_believes_worse_news_from_its_next_hop(sim):
    assert distances(sim.json(*examples(2)[0][0])["steps"][1]) == {"B": [11, 7], "C": [12, 6]}


def test_3_a_loop_forms_and_dissolves_and_poisoned_reverse_prevents_it(sim):
    words = examples(3)[0][0]
    assert loops(sim.json(*words)) == [(["B", "C"], 1, 7)]
    assert loops(sim.json(*words, "--split-horizon", "poison")) == []


def test_4_the_network_recovers_from_nonsense(sim):
    (near, _), (phantom, _) = examples(4)
    assert distances(sim.json(*near)["steps"][0])["C"] == [1, 3, 3]
    step = sim.json(*phantom)["steps"][0]
    assert distances(step, "203.0.113.0/24")["C"] == [2, 6, 10, 14, None]
    assert not any(step["tables"].values())


def test_5_a_line_counts_to_infinity_unless_reverse_routes_are_poisoned(sim):
    (plain, _), (poisoned, _) = examples(5)
    assert distances(sim.json(*plain)["steps"][1])["B"] == [None, 4, 6, 8, 10, 12, 14, None]
    assert distances(sim.json(*plain, "--infinity", 100)["steps"][1])["B"][-2:] == [98, None]
    assert distances(sim.json(*poisoned)["steps"][1]) == {name: [None] for name in "ABCD"}


def test_6_a_triangle_counts_to_infinity_despite_poisoned_reverse(sim):
    run = sim.json(*examples(6)[0][0], "--split-horizon", "poison")
    assert distances(run["steps"][1])["D"] == [6, 9, 12, 15, None]
    assert loops(run) == [(["B", "C", "D"], 3, 14)]


def test_7_one_failure_under_three_protocols(sim):
    ((words, shown),) = examples(7)
    printed = sim(*words).output

    def figures(text):
        rows = [re.split(r" {2,}", line) for line in text[text.index("Step 1") :].splitlines()]
        cells = [row[1:] for row in rows if len(row) == 4 and not row[0].startswith("Step")]
        return [[float(cell.removesuffix(" s").replace(",", "")) for cell in row] for row in cells]

    ospf, *others = zip(*figures(printed), strict=True)
    ospf_shown, *others_shown = zip(*figures(shown), strict=True)
    assert others == others_shown
    assert ospf == pytest.approx(ospf_shown, rel=0.25, abs=0.1)  # its pacing is tuned now and then
    cut, silent = figures(printed)[0], figures(printed)[14]
    assert max(cut) < 1
    for seconds, timeout, interval in zip(silent, (40, 180, 30), (10, 35, 5), strict=True):
        assert timeout - interval <= seconds < timeout + 1


def test_8_the_kept_vector_starts_a_count_that_poisoned_reverse_prevents(sim):
    _, (plain, _), (poisoned, _) = examples(8)
    run = sim.json(*plain)
    assert distances(run["steps"][1]) == {"B": [5, 7, 9, 11, 12], "C": [6, 8, 10, 11]}
    assert loops(run) == [(["B", "C"], 0, 7)]
    assert loops(sim.json(*poisoned)) == []


def test_9_dijkstras_tables_are_as_shown_and_the_cut_makes_a_brief_loop(sim):
    for words, shown in examples(9):
        printed = sim(*words).output
        for part in re.split(r"All tables rest.*", shown):  # OSPF's pacing is tuned now and then
            assert part in printed
    assert loops(sim.json(*words)) == [(["A", "C"], 0, 1)]


def test_15_a_border_prefers_the_original_and_no_copy_returns_to_rip(sim, written):
    d, words = "10.255.0.4/32", examples(15)[0][0]
    scenario = written("s.yml", "steps: [{power_off: D}, {restore: all}, {cut: BD}]")
    start, off, _, cut = sim.json(*words[:2], scenario, *words[3:])["steps"]
    assert [start["tables"][name][d]["protocol"] for name in "ABC"] == ["ospf", "rip", "rip"]
    assert distances(off, d) == {"A": [None], "B": [20, None], "C": [20, None], "D": [None]}
    assert [cut["tables"][name][d]["next_hops"][0]["router"] for name in "BAC"] == ["A", "C", "D"]


def test_16_a_tunnel_and_turns_prevent_the_loops_of_a_ring(sim, written):
    (unprotected, _), (protected, _) = examples(16)
    assert loops(sim.json(*unprotected)) == [(["A", "E", "F"], 0, 2)]
    run = sim.json(*protected)
    assert [each for each in run["troubles"] if each["start"]["step"]] == []
    moved = [change["router"] for each in run["steps"][1]["rounds"] for change in each["changes"]]
    assert moved == ["A", "E", "F", "A"]
    costly = (project.ROOT / protected[1]).read_text().replace("[D, E]", "{nodes: [D, E], cost: 10}")
    assert "1 F (tunnel to E, then D)" in sim("-i", written("costly.yml", costly), *protected[2:]).output
