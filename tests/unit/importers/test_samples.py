"""Topologies that other people wrote."""

import csv
import json

import pytest

from router_lab import project
from router_lab.importers import import_topology
from router_lab.sim import simulate
from router_lab.sim.replay import replay
from tests.unit.importers.results import routes

SAMPLES = project.ROOT.parent / "shared/data/topologies"
if not SAMPLES.is_dir():
    pytest.skip("the public sample topologies are not in ../shared", allow_module_level=True)
ROWS = list(csv.DictReader((SAMPLES / "counts.tsv").read_text().splitlines(), delimiter="\t"))
NO_PROTOCOL = ("kathara/", "containerlab/br01", "containerlab/clos01", "containerlab/link-vars")
ROUTED = [row for row in ROWS if not row["file"].startswith(NO_PROTOCOL)]


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["file"])
def test_a_sample_has_its_nodes_and_links(row):
    plan = import_topology(str(SAMPLES / row["file"])).plan
    assert (len(plan.nodes), len(plan.links)) == (int(row["nodes"]), int(row["links"]))
    assert plan.warnings == ()
    assert (plan.protocol != "none") == (row in ROUTED)


@pytest.mark.parametrize(
    "file",
    [pytest.param(row["file"], marks=[pytest.mark.slow] * (int(row["nodes"]) > 12)) for row in ROUTED],
)
def test_a_sample_converges_in_the_simulator(file):
    plan = import_topology(str(SAMPLES / file)).plan
    run = simulate(plan)
    assert [step.wrong_routes for step in run.steps if step.wrong_routes] == []
    *_, (_, _, state) = replay(run)
    tables = state.tables
    routers = [router for router in plan.routers if router.routing]
    assert all(f"{other.loopback}/32" in tables[router.name] for router in routers for other in routers)


def test_gml_and_graphml_of_one_network_agree():
    gml, graphml = (import_topology(str(SAMPLES / f"zoo/Abilene.{suffix}")) for suffix in ("gml", "graphml"))
    assert gml.plan.as_json() == graphml.plan.as_json()


@pytest.mark.parametrize("name", ["bgp-multi-homed-stub", "ospf-singlearea", "puzzle", "stairs"])
def test_the_judge_expects_of_a_plain_import_the_routes_that_frr_gives_the_source(name):
    result = import_topology(str(SAMPLES.with_name("whole-labs") / name))
    recorded = (SAMPLES.with_name("whole-labs") / f"{name}.routes.json").read_text()
    expected = json.loads(recorded.replace("default", "0.0.0.0/0"))
    assert ({node: routes(result, node) for node in result.plan.nodes}, result.verdict) == (expected, "kept")
