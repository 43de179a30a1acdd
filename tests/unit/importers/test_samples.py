"""Topologies that other people wrote."""

import csv

import pytest

from router_lab import project
from router_lab.importers import import_topology

SAMPLES = project.ROOT.parent / "shared/data/topologies"
if not SAMPLES.is_dir():
    pytest.skip("the public sample topologies are not in ../shared", allow_module_level=True)
ROWS = list(csv.DictReader((SAMPLES / "counts.tsv").read_text().splitlines(), delimiter="\t"))


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["file"])
def test_a_sample_has_its_nodes_and_links(row):
    plan = import_topology(str(SAMPLES / row["file"])).plan
    assert (len(plan.nodes), len(plan.links)) == (int(row["nodes"]), int(row["links"]))


def test_gml_and_graphml_of_one_network_agree():
    gml, graphml = (import_topology(str(SAMPLES / f"zoo/Abilene.{suffix}")) for suffix in ("gml", "graphml"))
    assert gml.plan.as_json() == graphml.plan.as_json()
