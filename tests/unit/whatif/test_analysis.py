"""Which failures are tried, what each does, and how they are ranked."""

from pathlib import Path

import pytest
import topohub

from router_lab import InputError, Lab, LabError, project
from router_lab.drawing import draw
from router_lab.importers import import_topology
from router_lab.topology import Plan
from router_lab.whatif import as_json, run
from tests.unit.whatif.networks import SQUARE, WITH_TAIL, by_name, cut_off


def test_every_link_and_router_fails_and_an_interface_only_where_that_differs(lab_of):
    lab = lab_of("{nodes: [A, B, C, D], links: [[A, B], {name: lan, nodes: [B, C, D]}]}")
    failures = lab.analyze().as_json()["failures"]
    assert sorted((each["links"], each["routers"]) for each in failures if not each["interfaces"]) == [
        *(([], [router]) for router in "ABCD"),
        (["A-B"], []),
        (["lan"], []),
    ]
    assert sorted(own["node"] for each in failures for own in each["interfaces"]) == ["B", "C", "D"]


def test_any_two_links_of_a_ring_part_it_and_no_one_does(lab_of):
    found = lab_of("base: ring:6").analyze(failures=2, only="links").as_json()
    assert len(found["failures"]) == 6 + 15
    assert all(bool(each["cut_off"]) == (len(each["links"]) == 2) for each in found["failures"])
    assert found["failures"][0]["cut_off_count"] == 2 * 3 * 3


def test_the_flows_of_a_failed_router_itself_are_not_cut_off(lab_of):
    failures = by_name(lab_of(WITH_TAIL).analyze().as_json()["failures"])
    assert not failures["power off T"]["cut_off"]
    assert cut_off(failures["power off D"]) == {pair for n in "ABC" for pair in [(n, "T"), ("T", n)]}


def test_a_failure_names_the_paths_that_grow_and_the_routes_with_a_backup(lab_of):
    lab = lab_of("{nodes: [A, B, C], links: [[A, B], {nodes: [B, C], cost: 5}, {nodes: [A, C], cost: 5}]}")
    found = lab.analyze(only="a-b")
    (failure,) = found.as_json()["failures"]
    grown = {"family": "ipv4", "hops_before": 1, "hops": 2, "cost_before": 1, "cost": 10}
    assert failure["longer"] == [{"from": "A", "to": "B"} | grown, {"from": "B", "to": "A"} | grown]
    assert {(each["router"], each["to"], each["ready"]) for each in failure["backups"]} == {
        ("A", "B", True),
        ("B", "A", True),
    }
    assert "A → B: cost 1 → 10, hops 1 → 2" in found.text()


def test_the_links_of_a_shared_risk_fail_as_one(lab_of):
    ducts = SQUARE.replace("[A, B],", "[A, B], shared_risks: duct,")
    lab = lab_of(ducts.replace("[D, A],", "[D, A], shared_risks: [duct],"))
    worst, *others = lab.analyze().as_json()["failures"]
    assert (worst["shared_risks"], worst["links"]) == (["duct"], ["A-B", "D-A"])
    assert cut_off(worst) == {pair for n in "BCD" for pair in [(n, "A"), ("A", n)]}
    assert not any(each["cut_off"] for each in others)


def test_a_misspelt_risk_draws_a_warning(lab_of):
    ducts = SQUARE.replace("[A, B],", "[A, B], shared_risks: duct,")
    warning, _ = lab_of(ducts.replace("[D, A],", "[D, A], shared_risks: dcut,")).plan.warnings
    assert "net.yml:3" in warning
    assert 'no other link names "duct". Did you mean "dcut"?' in warning


@pytest.mark.parametrize(
    ("costs", "message"),
    [("{A-X: {A: 2}}", 'no link "A-X". Did you mean'), ("{A-B: {C: 2}}", '"C" is not on link "A-B"')],
)
def test_costs_must_name_an_end_of_a_link(lab_of, costs, message):
    with pytest.raises(InputError, match=f"net.yml:7: .*{message}"):
        lab_of(f"{SQUARE}costs: {costs}").analyze()


def test_a_single_point_of_failure_is_one_row_and_not_one_for_each_pair(lab_of):
    found = lab_of(WITH_TAIL).analyze(failures=2, only="links")
    groups, failures = found.as_json()["groups"], found.as_json()["failures"]
    (tail,) = (group for group in groups if "D-T" in group["name"])
    assert (tail["name"], tail["cut_off_nodes"]) == ("cut D-T", ["T"])
    assert sorted(tail["failures"]) == [
        place for place, each in enumerate(failures) if "D-T" in each["links"]
    ]
    assert len(tail["failures"]) == 5
    assert found.text(100).count("D-T") == 1


def test_lost_traffic_ranks_before_lost_flows_and_those_before_load(lab_of):
    lab = lab_of(
        f"{WITH_TAIL}  - [B, U]\n  - [U, V]".replace("D, T]\nlinks", "D, T, U, V]\nlinks"), "A,T,1 A,C,900"
    )
    names = [group["name"] for group in lab.analyze(only="links").as_json()["groups"]]
    assert names[:3] == ["cut D-T", "cut B-U", "cut U-V"]


def test_loads_are_split_over_equal_paths_and_each_has_its_worst_failure(lab_of):
    found = lab_of(SQUARE, "A,C,120 B,A,10").analyze(only="links").as_json()
    links, failures = by_name(found["links"]), by_name(found["failures"])
    assert links["A-B"]["load_mbps"] == {"A": 60, "B": 10}
    assert links["C-D"]["load_mbps"] == {"C": 0, "D": 60}
    worst = links["C-D"]["worst"]["C"]
    assert (worst["load_mbps"], worst["failure"]["links"]) == (10, ["A-B"])
    assert links["A-B"]["worst"]["B"]["failure"] is None
    assert {
        (each["link"], each["from"], each["load_percent"]) for each in failures["cut B-C"]["overloaded"]
    } == {
        ("D-A", "A", 120),
        ("C-D", "D", 120),
    }


def test_a_link_that_is_just_full_is_not_overloaded(lab_of):
    found = lab_of(SQUARE, "A,C,33.3 A,C,33.3 A,C,33.4").analyze(max_load=100)
    assert found.passed
    assert not any(each["overloaded"] for each in found.as_json()["failures"])


def test_a_named_network_brings_its_demands_and_has_the_loads_that_topohub_publishes(lab_of):
    links = lab_of("base: topohub:sndlib/polska").analyze(only="Gdansk").as_json()["links"]
    highest = max(mbps for link in links for mbps in link["load_mbps"].values())
    ours = [100 * mbps / highest for link in links for mbps in link["load_mbps"].values()]
    edges = topohub.get("sndlib/polska")["edges"]
    published = [edge[way]["org"] for edge in edges for way in ("ecmp_fwd", "ecmp_bwd")]
    assert ours == pytest.approx(published, abs=0.01)


def test_a_flow_with_a_physical_path_but_no_route_is_found(lab_of):
    lab = lab_of("""
        nodes: {A: {as: 1}, B: {as: 2}, C: {as: 3}}
        links:
          - {nodes: [A, B], relationship: peers}
          - {nodes: [B, C], relationship: peers}
          - {nodes: [A, C], relationship: peers}
    """)
    (failure,) = lab.analyze(only="A-B").as_json()["failures"]
    assert {(each["from"], each["to"], each["cause"]) for each in failure["cut_off"]} == {
        ("A", "B", "no-route"),
        ("B", "A", "no-route"),
    }


def test_a_lasting_loop_is_told_even_if_its_target_is_gone(lab_of):
    lab = lab_of("""
        protocol: none
        nodes:
          A: {routes: [{to: default, via: 10.0.1.2}]}
          B: {routes: [{to: 10.255.0.3/32, via: 10.0.2.2}, {to: default, via: 10.0.1.1}]}
          C: {routes: [{to: default, via: 10.0.2.1}]}
        links: [[A, B], [B, C]]
    """)
    failures = by_name(lab.analyze().as_json()["failures"])
    assert [failures[name]["looping_count"] for name in ("cut B-C", "power off C", "cut A-B")] == [2, 2, 0]
    assert "a lasting loop catches 2 flows" in lab.analyze(only="C").text()


def test_an_imported_network_keeps_its_demands(lab_of):
    imported = lab_of(import_topology("topohub:sndlib/polska").text).analyze(only="Gdansk").as_json()
    assert (
        imported["links"] == lab_of("base: topohub:sndlib/polska").analyze(only="Gdansk").as_json()["links"]
    )
    assert imported["demands"]["count"] == 12 * 11


def test_of_an_own_configuration_only_the_cables_are_known_and_no_backups(lab_of):
    found = lab_of('{nodes: {A: {daemon: frr, config: "!\\n!\\n"}, B: {}}, links: [[A, B]]}').analyze()
    assert (found.as_json()["own_configs"], found.as_json()["cables_only"]) == (["A"], True)
    assert {each["protected_routes"] for each in found.as_json()["failures"]} == {None}
    assert "A has its own configuration, so the analysis knows only its cables." in found.text()


def test_with_an_extra_config_the_topology_is_followed_and_a_note_says_what_is_not(lab_of):
    found = lab_of('{nodes: {A: {daemon: frr, extra_config: "!\\n!\\n"}, B: {}}, links: [[A, B]]}').analyze()
    assert not found.as_json()["cables_only"]
    assert "does not read the extra_config of A" in found.text()


def test_the_manual_shows_what_the_example_gives(monkeypatch):
    monkeypatch.chdir(project.ROOT)
    lab = Lab("inventory/examples/metro.yml")
    assert lab.analyze().text(3) in Path("docs/analyze.md").read_text()
    _, _, suggestions = lab.analyze(suggest=True).text().partition("\nSuggestions")
    assert f"Suggestions{suggestions}\n```" in Path("docs/suggestions.md").read_text()


def test_a_note_tells_of_the_demands_that_a_failed_router_takes_with_it():
    lab = Lab(project.ROOT / "inventory/examples/metro.yml")
    assert "Depot has the most: 56 Mbit/s." in lab.analyze(only="Depot").text()
    assert "own demands" not in lab.analyze(only="links").text()


@pytest.mark.parametrize(("mode", "is_told"), [("available", True), ("capacity", False)])
def test_a_note_tells_that_costs_do_not_follow_the_load(lab_of, tmp_path, mode, is_told):
    (tmp_path / "demands.csv").write_text("from,to,mbps\nA,C,10\n")
    found = lab_of(f"agent: {{cost_mode: {mode}}}{SQUARE}").analyze(demands=tmp_path / "demands.csv")
    assert ("Costs that follow load" in found.text()) is is_told


def test_each_family_is_counted_and_one_can_be_chosen(lab_of):
    lab = lab_of(f"families: [ipv4, ipv6]{WITH_TAIL}")
    both, one = (lab.analyze(only="D-T", family=each).as_json()["failures"][0] for each in (None, "IPv6"))
    assert (both["cut_off_count"], one["cut_off_count"]) == (16, 8)
    assert {each["family"] for each in one["cut_off"]} == {"ipv6"}


def test_lists_that_are_cut_short_say_so_and_keep_their_counts(lab_of, monkeypatch):
    assert lab_of(WITH_TAIL).analyze().as_json()["lists_are_whole"]
    monkeypatch.setattr(as_json, "MOST_LISTED", 1)
    found = lab_of(WITH_TAIL).analyze().as_json()
    assert not found["lists_are_whole"]
    assert by_name(found["failures"])["power off D"]["cut_off_count"] == 6


def test_progress_counts_the_routers_whose_backups_are_found_and_the_failures(lab_of):
    told = {}
    lab_of(SQUARE).analyze(progress=lambda doing, *counts: told.setdefault(doing, []).append(counts))
    assert told == {
        "Finding the routers' backups": [(done, 4) for done in range(1, 5)],
        "Trying failures": [(done, 8) for done in range(9)],
    }


@pytest.mark.parametrize(
    ("limit", "message"),
    [("MAX_FAILURES", "36 failures are more"), ("MAX_BYTES", "of memory"), ("MAX_SECONDS", "minutes")],
)
def test_too_large_a_run_is_refused_before_any_failure_is_tried(
    lab_of, monkeypatch, tmp_path, limit, message
):
    monkeypatch.setattr(run, limit, 0)
    with pytest.raises(LabError, match=f"{message}.*--failures 1, --only links"):
        lab_of(SQUARE).analyze(
            failures=2, report=tmp_path / "out", progress=lambda *_: pytest.fail("it began")
        )
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"only": "link"}, 'Did you mean "links"'),
        ({"only": "risks"}, "nothing to fail"),
        ({"failures": 3}, "1 or 2"),
        ({"family": "ipv6"}, 'has no "ipv6"'),
        ({"family": "ipx"}, "ipv4 or ipv6"),
        ({"max_cut_off": -1}, "0 or more"),
        ({"max_load": float("nan")}, "0 or more"),
        ({"demands": ""}, "needs the name"),
        ({"demands": "topohub:sndlib/polska"}, "has no demands between"),
    ],
)
def test_a_wrong_option_is_named(lab_of, options, message):
    with pytest.raises(InputError, match=message):
        lab_of(SQUARE).analyze(**options)


def test_a_node_that_loses_its_route_is_not_in_the_row_that_says_it_has_no_path(lab_of):
    lab = lab_of("""
        protocol: none
        nodes:
          A: {routes: [{to: 0.0.0.0/0, via: 10.0.1.2}]}
          B: {routes: [{to: 0.0.0.0/0, via: 10.0.1.1}]}
          C: {routes: [{to: 0.0.0.0/0, via: 10.0.3.1}]}
          G: {role: client}
        links:
          - {nodes: [A, B], subnet: 10.0.1.0/24}
          - {nodes: [A, C], subnet: 10.0.3.0/24}
          - {name: lan, nodes: [B, C, G], gateway: vrrp}
    """)
    found = lab.analyze(only=["lan", "interfaces"]).as_json()
    rows = [[found["failures"][place] for place in group["failures"]] for group in found["groups"]]
    causes = [{flow["cause"] for each in row for flow in each["cut_off"]} for row in rows]
    assert {"no-path"} in causes
    assert any("loop" in each for each in causes)


def test_the_verdict_says_that_the_healthy_network_is_overloaded_too(lab_of):
    sentence = "Even the healthy network is overloaded: 110 %"
    assert sentence in lab_of(SQUARE, "A,C,220").analyze().text()
    assert "Even the healthy" not in lab_of(SQUARE, "A,C,200").analyze().text()


def test_the_verdict_says_when_it_rests_on_the_cables_alone(lab_of):
    ring = "nodes: {A: {daemon: frr%s}, B: {}, C: {}}\nlinks: [[A, B], [B, C], [C, A]]"
    sentences = "No single failure cuts a flow off.\nThat goes by the cables alone"
    assert sentences in lab_of(ring % ', config: "hostname A\\n!\\n"').analyze().text()
    assert "cables" not in lab_of(ring % "").analyze().text()


def test_two_failures_of_one_row_do_not_read_as_a_pair(lab_of):
    lab = lab_of("""
        nodes: [A, B, C, D]
        links: [{nodes: [A, B], shared_risks: duct}, [B, C], [C, D], {nodes: [D, B], shared_risks: duct}]
    """)
    assert "same cause: cut A-B; power off B\n" in lab.analyze().text()


def test_one_router_and_one_client_are_counted_in_the_singular(lab_of):
    text = lab_of("{nodes: {A: {}, H: {role: client}}, links: [[A, H]]}").analyze().text()
    assert text.startswith("net: 1 router, 1 client, 1 link, IPv4.")


def test_a_drawing_does_not_go_through_all_routers_for_each_link(lab_of, monkeypatch):
    plan, asked, protocols = lab_of("base: ring:12").plan, [], Plan.protocols.fget
    monkeypatch.setattr(Plan, "protocols", property(lambda plan: asked.append(1) or protocols(plan)))
    draw(plan)
    assert 0 < len(asked) < len(plan.links)
