"""One source of each format, built and verified on real nodes."""

import os

import pytest

from router_lab import project
from tests.labs import Lab, routerlab

SAMPLES = project.ROOT.parent / "shared/data/topologies"


@pytest.mark.slow
@pytest.mark.skipif(not SAMPLES.is_dir(), reason="the public sample topologies are not in ../shared")
@pytest.mark.parametrize(
    "source",
    [
        SAMPLES / "netlab/ospfv2-02-areas.yml",
        SAMPLES / "containerlab/frr01.clab.yml",
        SAMPLES / "kathara/basic-ipv4",
        SAMPLES / "zoo/Abilene.gml",
        SAMPLES / "zoo/Abilene.graphml",
        "topohub:sndlib/abilene",
    ],
    ids=lambda source: str(source).rpartition("/")[2],
)
def test_an_imported_topology_is_built_and_verified(source, tmp_path):
    printed = routerlab("import", source, "--name", f"imported-{os.getpid()}").stdout
    with Lab.written(tmp_path, "imported", printed).running() as lab:
        first, *_, last = lab.plan.clients or lab.plan.routers
        assert " 1 received" in lab.run(first.name, f"ping -c1 {last.address}")
