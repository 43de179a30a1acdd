"""The lines of --suggest paste into the topology, and then have the effect that it states."""

import json
import random
import re

import pytest
import yaml

from router_lab import project
from tests.unit.lab.random_areas import random_area_kinds
from tests.unit.lab.random_flat import random_flat
from tests.unit.lab.random_protocols import random_igps, random_internet
from tests.unit.whatif.networks import SQUARE, WITH_TAIL

METRO = project.ROOT / "inventory/examples/metro.yml"


def pasted(lab, **options):
    """The suggestions, once their lines are in the lab's file where they say, and have had their effect."""
    before = lab.analyze(suggest=True, **options).as_json()
    found, text = before["suggestions"], lab.topology.read_text()
    links = "".join(f"{line}\n" for line in found["link_lines"])
    if "brackets" in found["place_of_links"]:
        text = re.sub(r"(,?\]\n)\Z", f"\n{links}  \\1", text)
    else:
        text += links
    lab.topology.write_text(text + "\n".join(found["cost_lines"]))
    after = lab.analyze(**options).as_json()
    befores, afters = ([each[when] for each in found["changes"]] for when in ("before", "after"))
    assert [before["totals"], *afters] == [*befores, after["totals"]]
    new_warnings = set(after["warnings"]) - set(before["warnings"])
    assert all('"cost" has no effect: a more specific key overrides it' in each for each in new_warnings)
    return found


@pytest.mark.parametrize(
    "topology",
    [
        "nodes: [010, no, Zürich]\nlinks:\n  - [010, no]\n  - [no, Zürich]",
        "nodes: [010, no, Zürich]\nLinks:\n- - 010\n  - no\n- [no, Zürich]",
        "nodes: [010, no, Zürich]\nlinks:\n    -\n      nodes: [010, no]\n    - [no, Zürich]",
        "nodes: [010, no, Zürich]\nlinks: [[010, no], [no, Zürich]]",
        "nodes: [010, no, Zürich]\nlinks: [[010, no], [no, Zürich],]",
    ],
    ids=["indented", "not indented", "a lone dash", "in brackets", "with a last comma"],
)
def test_a_line_becomes_a_ring_in_any_style_of_file(lab_of, topology):
    (change,) = pasted(lab_of(topology))["changes"]
    assert change["new_link"] == ["010", "Zürich"]
    assert change["after"]["cutting_failures"] == 0


@pytest.mark.parametrize("costs", [{}, {"North-East": {"East": 1}}], ids=len)
def test_a_topology_in_json_stays_json_with_the_lines_pasted(lab_of, costs):
    topology, demands = yaml.safe_load(METRO.read_text()), METRO.with_name("metro-demands.csv")
    topology["links"] = topology.pop("links")  # the last key
    lab = lab_of(json.dumps(topology | ({"costs": costs} if costs else {})))
    found = lab.analyze(suggest=True, demands=demands).as_json()["suggestions"]
    assert ('delete the old "costs"' in found["place_of_costs"]) == bool(costs)
    text = "\n".join(["{", *found["cost_lines"], json.dumps(topology)[1:-2], *found["link_lines"], "]}"])
    assert json.loads(text)["costs"].keys() > costs.keys()
    assert lab_of(text).analyze(demands=demands).as_json()["totals"] == found["changes"][-1]["after"]


def test_a_topology_in_braces_gets_its_first_links(lab_of):
    found = lab_of("{base: 'ring:4'}").analyze(suggest=True, failures=2).as_json()["suggestions"]
    assert found["place_of_links"] == 'Right after the "{" that opens the file'
    changed = lab_of("\n".join(["{", *found["link_lines"], "base: 'ring:4'}"]))
    assert changed.analyze(failures=2).as_json()["totals"]["cutting_failures"] == 0


def test_a_file_with_only_a_base_gets_its_first_links(lab_of):
    found = pasted(lab_of("base: ring:4"), failures=2)
    assert [each["new_link"] for each in found["changes"]] == [["R1", "R3"], ["R2", "R4"]]
    assert found["changes"][-1]["after"]["cutting_failures"] == 0


def test_the_link_that_saves_the_most_traffic_comes_first(lab_of):
    star = "nodes: [Hub, A, B, C, D]\nlinks:\n" + "".join(f"  - [Hub, {each}]\n" for each in "ABCD")
    assert pasted(lab_of(star, "A,B,1 C,D,50"))["changes"][0]["new_link"] == ["C", "D"]


def test_a_cost_moves_traffic_off_the_fullest_link(lab_of):
    lab = lab_of(SQUARE + "  - {nodes: [A, C], capacity_mbps: 100}", "A,C,90")
    found = pasted(lab, only="B")
    assert found["cost_lines"] == ["costs:", "  A-C: {A: 2, C: 2}"]
    assert [found["changes"][0][when]["worst_load_percent"] for when in ("before", "after")] == [90, 45]


def test_costs_that_the_file_has_stay_in_the_lines(lab_of):
    lab = lab_of(SQUARE + "  - {nodes: [A, C], capacity_mbps: 100}\ncosts: {A-B: {B: '7'}}", "A,C,90")
    assert "  A-B: {B: 7}" in lab.analyze(suggest=True, only="B").as_json()["suggestions"]["cost_lines"]


def test_the_example_gets_a_link_and_then_a_cost(lab_of):
    demands = METRO.with_name("metro-demands.csv")
    link, *costs = pasted(lab_of(METRO.read_text()), demands=demands)["changes"]
    assert (link["new_link"], link["after"]["cut_off_mbps"]) == (["East", "Depot"], 0)
    assert costs[-1]["after"]["worst_load_percent"] <= 100 < link["before"]["worst_load_percent"]


def test_a_link_between_two_ases_has_the_smaller_as_the_customer(lab_of):
    lab = lab_of("""
        nodes: {Big: {as: 1}, Small: {as: 2}}
        links:
          - {nodes: [Big, Small], relationship: {customer: Small}}
    """)
    (line,) = pasted(lab)["link_lines"]
    assert "relationship: {customer: Small}" in line


def test_no_cost_is_suggested_where_the_protocol_counts_hops(lab_of):
    lab = lab_of("protocol: rip" + SQUARE + "  - {nodes: [A, C], capacity_mbps: 100}", "A,C,90")
    found = lab.analyze(suggest=True, only="B").as_json()["suggestions"]
    assert found["changes"] == []
    assert "No change of a cost was found that lowers the worst load." in found["notes"]


def test_suggesting_leaves_the_file_and_the_analysis_as_they_are(lab_of):
    lab = lab_of(WITH_TAIL)
    text = lab.topology.read_text()
    assert lab.analyze(suggest=True).as_json() | {"suggestions": None} == lab.analyze().as_json()
    assert lab.topology.read_text() == text


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("make", [random_flat, random_area_kinds, random_igps, random_internet])
def test_on_random_networks_the_lines_have_their_effect(lab_of, make, seed):
    topology, chance = json.loads(json.dumps(make(seed))), random.Random(seed)
    topology["links"] = topology.pop("links")
    pairs = (chance.sample(list(topology["nodes"]), 2) for _ in range(8))
    demands = " ".join(f"{source},{target},{chance.randint(1, 5000)}" for source, target in pairs)
    lab = lab_of(yaml.safe_dump(topology, sort_keys=False), demands)
    baseline = lab.topology.with_name("before.json")
    baseline.write_text(json.dumps(lab.analyze(failures=2, only="links").as_json()))
    assert lab.analyze(failures=2, only="links", baseline=baseline).errors == []
    for change in pasted(lab)["changes"]:
        assert change["after"]["cut_off_mbps"] <= change["before"]["cut_off_mbps"]


def test_a_link_beside_one_that_exists_is_called_another(lab_of):
    text = lab_of("{nodes: [A, B], links: [[A, B]]}").analyze(suggest=True).text()
    assert "Add another link between A and B" in text
