"""How long the calculation behind `routerlab analyze` takes for one failure.

release  germany50's pairs of links, against the judge of the first release in the same run
growth   meshes of 50 to 500 routers
kinds    germany50 with other routing: RIP, externals, areas, BGP
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, permutations
from pathlib import Path
from random import Random
from statistics import median
from typing import Any

from router_lab.analysis import FailureState
from router_lab.analysis.impact import WhatIf
from router_lab.analysis.impact.workers import cores
from router_lab.topology import Plan, load_plan
from router_lab.topology.catalog import named_network
from tests.release import COMMIT, check_out

GERMANY50 = "topohub:sndlib/germany50"
TARGET = 100
SAMPLES = 5

# It runs in the release's folder, and so imports the release's packages.
RELEASE = """
import itertools, json, pathlib, sys, time
import router_lab.expected as judge
from router_lab.topology import load_plan

assert pathlib.Path(judge.__file__).is_relative_to(pathlib.Path.cwd())
plan, pairs = load_plan(sys.argv[1]), json.loads(sys.argv[2])
began, lost = time.process_time(), []
for pair in pairs:
    down = frozenset(end for name in pair for end in plan.links[name].ends)
    expected = judge.Expected(plan, judge.Damage(down=down))
    if sys.argv[3] == "flows":
        lost.append(sum(not expected.reaches(*flow) for flow in itertools.permutations(plan.nodes, 2)))
    else:
        lost.append(sum(len(expected.routes(name)) for name in plan.nodes))
print(json.dumps([(time.process_time() - began) / len(pairs), lost]))
"""


def planned(topology: dict[str, Any], folder: Path) -> Plan:
    (folder / "net.yml").write_text(json.dumps(topology))
    return load_plan(folder / "net.yml")


def fully_loaded(plan: Plan) -> WhatIf:
    return WhatIf(plan, dict.fromkeys(permutations(plan.nodes, 2), 1))


def cut(plan: Plan, links: Sequence[str]) -> FailureState:
    return FailureState(down=frozenset(end for name in links for end in plan.links[name].ends))


def seconds_each(plan: Plan, count: int, seed: int) -> tuple[float, float]:
    """CPU time for one of some random pairs of links, and for finding one router's backups beforehand."""
    chance, what_if = Random(seed), fully_loaded(plan)
    failures = [cut(plan, chance.sample(list(plan.links), 2)) for _ in range(count)]
    routers = {name for each in failures for name in each.touched(plan)}
    what_if.healthy.summary()
    began = cpu_seconds()
    what_if.find_backups(routers)
    prepared = cpu_seconds()
    for each in failures:
        what_if.outcome(each).summary()
    return (cpu_seconds() - prepared) / count, (prepared - began) / len(routers)


def spread(samples: Sequence[float], scale: float = 1, digits: int = 2) -> str:
    middle, least, most = (f"{scale * pick(samples):.{digits}f}" for pick in (median, min, max))
    return f"{middle} ({least} to {most})"


def release(folder: Path, samples: int) -> None:
    """Each sample is a whole sweep, with the set-up, the loads and the backups."""
    plan, old = planned({"base": GERMANY50}, folder), folder / "release"
    old.mkdir()
    check_out(old, "router_lab", "router_agent")
    pairs, times = list(combinations(plan.links, 2)), []
    for sample in range(samples):
        began, cpu = time.perf_counter(), cpu_seconds()
        summaries = list(fully_loaded(plan).sweep([cut(plan, pair) for pair in pairs]))
        wall, each = time.perf_counter() - began, (cpu_seconds() - cpu) / len(pairs)
        chance, lost = Random(sample), dict(zip(pairs, (len(s.cut_off) for s in summaries), strict=True))
        chosen = [*chance.sample(pairs, 4), chance.choice([pair for pair in pairs if lost[pair]])]
        command = [sys.executable, "-c", RELEASE, plan.source, json.dumps(chosen)]
        (flows, counts), (tables, _) = (
            json.loads(subprocess.check_output([*command, work], cwd=old)) for work in ("flows", "tables")
        )
        if counts != [lost[pair] for pair in chosen]:
            sys.exit(f"The release cuts off other flows than the what-if, for some of {chosen}.")
        times.append((tables, flows, each, wall, flows / each, tables / each))
    tables, flows, each, wall, ratios, table_ratios = zip(*times, strict=True)
    verdict = "met" if median(ratios) >= TARGET else "missed"
    print(f"germany50, {len(pairs):,} pairs of links; median of {samples} (least to most)")
    print(f"{COMMIT}, which flows arrive     {spread(flows, 1000, 0)} ms of CPU a failure")
    print(f"{COMMIT}, its tables alone       {spread(tables, 1000, 0)} ms")
    print(f"now, with loads and backups     {spread(each, 1000)} ms")
    print(f"ratio                           {spread(ratios, 1, 0)}   (target: at least {TARGET}, {verdict})")
    print(f"ratio to its tables alone       {spread(table_ratios, 1, 0)}")
    print(f"all pairs, on {cores()} cores           {spread(wall, 1, 1)} s")


def cpu_seconds() -> float:
    """Of this process, and of the children that have ended."""
    children = os.times()
    return time.process_time() + children.children_user + children.children_system


def mesh(size: int) -> dict[str, Any]:
    """A ring with random chords. It has as many links for each router as germany50."""
    chance, names = Random(size), [f"R{number}" for number in range(size)]
    cables = [[names[number - 1], name] for number, name in enumerate(names)]
    cables += [chance.sample(names, 2) for _ in range(size * 3 // 4)]
    return {"nodes": names, "links": [{"nodes": each, "cost": chance.randint(1, 10)} for each in cables]}


def growth(folder: Path, samples: int) -> None:
    """A failure's share of the backups is that in a sweep of all single links, the shortest usual one."""
    print(f"routers  links  {'ms a failure':26}{'with its share of backups':27}growth  of routers × links")
    first, is_met = None, True
    for size in (50, 100, 200, 500):
        plan = planned(mesh(size), folder)
        times = [seconds_each(plan, 5000 // size, seed) for seed in range(samples)]
        alone = [each for each, _ in times]
        shared = [each + backups * size / len(plan.links) for each, backups in times]
        now = median(alone), median(shared), size * len(plan.links)
        first = first or now
        *grown, allowed = (value / start for value, start in zip(now, first, strict=True))
        is_met &= max(grown) <= allowed
        figures = f"{spread(alone, 1000, 1):26}{spread(shared, 1000, 1):27}"
        print(f"{size:7}  {len(plan.links):5}  {figures}{max(grown):6.1f}  {allowed:6.1f}")
    print(f"target: no faster than routers × links, {'met' if is_met else 'missed'}")


def germany50_with() -> Iterator[tuple[str, dict[str, Any]]]:
    """The areas and the ASes are bands from south to north."""
    network = named_network(GERMANY50)
    names, cables = sorted(network.positions, key=lambda name: network.positions[name][1]), network.cables
    band = {name: place * 5 // len(names) for place, name in enumerate(names)}
    yield "OSPF", {"base": GERMANY50}
    yield "RIP", {"base": GERMANY50, "protocol": "rip"}
    exits = {name: {"agent": {"default_originate": True}} for name in names[::25]}
    yield "OSPF, two default routes", {"base": GERMANY50, "nodes": exits}
    areas = {(0, 0): 1, (0, 1): 1, (3, 4): 2, (4, 4): 2}
    links = [{"nodes": each, "area": areas.get(tuple(sorted(map(band.get, each))), 0)} for each in cables]
    yield "OSPF, three areas", {"nodes": names, "links": links}
    yield "BGP, five ASes", {"nodes": {name: {"as": 64501 + band[name]} for name in names}, "links": cables}


def kinds(folder: Path, samples: int) -> None:
    print("germany50 with             ms a failure               estimate")
    for kind, topology in germany50_with():
        plan = planned(topology, folder)
        count = 100 if WhatIf(plan).is_flat else 10
        times = [seconds_each(plan, count, seed)[0] for seed in range(samples)]
        print(f"{kind:25}  {spread(times, 1000):25}  {cores() * WhatIf(plan).seconds(1000):.1f}")


PARTS: dict[str, Callable[[Path, int], None]] = {"release": release, "growth": growth, "kinds": kinds}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", nargs="?", choices=PARTS, help="by default, all of them")
    parser.add_argument("--samples", type=int, default=SAMPLES)
    arguments = parser.parse_args()
    for part in [arguments.part] if arguments.part else PARTS:
        with tempfile.TemporaryDirectory() as folder:
            PARTS[part](Path(folder), arguments.samples)
        print()


if __name__ == "__main__":
    main()
