"""Each BGP lesson's page shows what its command prints, and what the page claims holds."""

import json
import re
from pathlib import Path

import pytest
import yaml

from tests.unit.sim.test_lessons import PAGES, A, examples

PREFIX = "203.0.113.0/24"


def words_of(number):
    return examples(number)[0][0]


def as_paths(step, destination=A):
    return {name: table[destination]["as_path"] for name, table in step["tables"].items() if table}


def changed(written, number, change):
    """The lesson's command, on its topology after an edit."""
    _, path, *others = words_of(number)
    topology = yaml.safe_load(Path(path).read_text())
    change(topology)
    return "-i", written("net.yml", yaml.safe_dump(topology, sort_keys=False)), *others


def with_the_suggested_filter(written, number):
    (page,) = (page for page in PAGES if page.name.startswith(f"{number}-"))
    keys = yaml.safe_load(re.search(r"give C `(.*?)`", page.read_text(), re.DOTALL)[1].replace("\n", " "))
    return changed(written, number, lambda topology: topology["nodes"]["C"].update(keys))


@pytest.mark.parametrize("number", [10, 11, 12, 13, 14])
def test_the_page_shows_what_the_command_prints(sim, number):
    ((words, shown),) = examples(number)
    result = sim(*words)
    assert re.search(".*".join(map(re.escape, shown.split("...\n"))), result.output, re.DOTALL)
    assert result.exit_code == (number == 14)


def test_10_a_customers_route_wins_and_no_path_has_a_valley(sim, written):
    before, after = sim.json(*words_of(10))["steps"]
    assert as_paths(before) == {"A": "", "B": "1", "C": "2 1", "D": "3 2 1", "E": "3 2 1"}
    assert as_paths(after) == {"A": "", "B": "3 1", "C": "1", "E": "3 1"}
    words = changed(written, 10, lambda topology: topology["links"][3].update(relationship={"customer": "D"}))
    assert as_paths(sim.json(*words)["steps"][1])["D"] == "3 1"


def test_11_routers_try_ever_longer_paths_before_they_give_up(sim, written):
    def tried(*words):
        step = sim.json(*words)["steps"][1]
        assert as_paths(step, PREFIX) == {}
        return step["bgp"][PREFIX]["paths_tried"]

    def add_a_fifth(topology):
        topology["links"] += [[name, "E"] for name in topology["nodes"]]
        topology["nodes"]["E"] = {"as": 5}

    assert tried(*words_of(11)) == {"B": ["3 1"], "C": ["2 1", "4 2 1"], "D": ["2 1", "2 3 1"]}
    assert sum(map(len, tried(*changed(written, 11, add_a_fifth)).values())) == 9
    assert list(map(len, tried(*words_of(11)[:-1], "--seed", 1).values())) == [4, 4, 4]


def test_12_the_same_prefix_captures_some_and_a_longer_one_all(sim, written):
    (hijack,) = sim.json(*words_of(12))["troubles"]
    assert (hijack["kind"], hijack["hijacker"], hijack["end"]) == ("hijack", "X", None)
    last = {phase["start"]["step"]: "".join(phase["routers"]) for phase in hijack["phases"]}
    assert last == {1: "CDX", 2: "ABCDX"}
    assert sim.json(*with_the_suggested_filter(written, 12))["troubles"] == []


def test_13_a_leak_draws_a_providers_traffic_through_its_customer(sim, written):
    before, after = map(as_paths, sim.json(*words_of(13))["steps"])
    assert (before["C"], after) == ("2 1", before | {"C": "9 2 1", "D": "3 9 2 1"})
    assert as_paths(sim.json(*with_the_suggested_filter(written, 13))["steps"][1]) == before


def test_14_the_ring_oscillates_under_uneven_timing_too_until_it_is_cut(sim):
    topology = words_of(14)[1]
    result = sim("-i", topology, topology.replace("topology", "scenario"), "-d", "A", "--json")
    run = json.loads(result.stdout)
    start, cut = run["steps"]
    (oscillation,) = start["oscillations"]
    cycles = {name: {entry["as_path"] for entry in cycle} for name, cycle in oscillation["cycles"].items()}
    assert (oscillation["prefix"], cycles) == (A, {"B": {"1", "3 1"}, "C": {"1", "4 1"}, "D": {"1", "2 1"}})
    assert (result.exit_code, run["passed"], start["converged_s"]) == (1, False, None)
    assert (cut["oscillations"], cut["wrong_routes"]) == ([], [])
    assert as_paths(cut) == {"A": "", "B": "1", "C": "1", "D": "2 1"}
