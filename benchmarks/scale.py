"""Builds, verifies and fails over a large lab, and measures what its routers cost.

.venv/bin/python benchmarks/scale.py [--routers 200 | --base topohub:sndlib/germany50]      (as root)
"""

from __future__ import annotations

import argparse
import itertools
import json
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from router_lab.host.cgroups import Cgroup
from router_lab.host.layout import Layout
from router_lab.host.processes import Process
from router_lab.topology import Plan, load_plan

MOST_PSS_MB = 50
IDLE_SECONDS = 10
STAGE = re.compile(r"^(\S.*)\n(?:  .*\n)*?  done in ([\d.]+) s", re.MULTILINE)
AREA_SIZE = 20
FLOWS, RATE = 8, 200  # the default flows would fill two cores by themselves
# With a lab's usual timers, two hundred idle routers would need more than a core.
SLOW_TIMERS = {"bfd": {"enabled": False}, "ospf": {"hello_interval": 5, "retransmit_interval": 5}}


def in_areas(routers: int) -> dict[str, Any]:
    """Each area is a ladder. The two routers at its top are on the backbone, which is a ring."""
    names = [f"R{number}" for number in range(1, routers + 1)]
    count = max(2, routers // AREA_SIZE)
    areas = [names[index * routers // count : (index + 1) * routers // count] for index in range(count)]
    backbone = [name for area in areas for name in area[:2]]
    links = [{"nodes": pair, "area": 0} for pair in itertools.pairwise([*backbone, backbone[0]])]
    for number, area in enumerate(areas, 1):
        rails, rungs = zip(area, area[2:], strict=False), zip(area[2::2], area[3::2], strict=False)
        links += [{"nodes": pair, "area": number} for pair in (*rails, *rungs)]
    return {"agent": SLOW_TIMERS, "nodes": names, "links": links}


def scenario_for(plan: Plan) -> dict[str, Any]:
    """The first and the last link are cut, and the first router loses power. Each is restored in turn."""
    first, *others = (router.name for router in plan.routers)
    ends = others[:: max(1, len(others) // FLOWS)][:FLOWS]
    flows = [{"from": one, "to": other} for one, other in itertools.pairwise([*ends, ends[0]])]
    links = list(plan.links)
    faults = [{"cut": links[0]}, {"cut": links[-1]}, {"power_off": first}]
    return {"flows": flows, "rate": RATE, "steps": [s for each in faults for s in (each, {"restore": "all"})]}


def timed(what: str, command: str, topology: Path, *arguments: str) -> None:
    began = time.monotonic()
    words = [sys.executable, "-m", "router_lab", command, "-i", str(topology), *arguments]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"{what} failed after {time.monotonic() - began:.0f} s:\n{done.stdout}{done.stderr}")
    print(f"{what:19} {time.monotonic() - began:6.1f} s", flush=True)
    if command == "up":
        for stage, seconds in STAGE.findall(done.stdout):
            print(f"  {stage}: {seconds} s", flush=True)


@contextmanager
def built(topology: Path) -> Iterator[Plan]:
    plan = load_plan(topology)
    print(f"{len(plan.routers)} routers and {len(plan.links)} links; one sample of each figure", flush=True)
    try:
        timed("up", "up", topology)
        yield plan
    finally:
        timed("down", "down", topology)


def processes_of(cgroup: Cgroup) -> list[Process]:
    return [
        Process(int(pid)) for each in cgroup.path.rglob("cgroup.procs") for pid in each.read_text().split()
    ]


def pss_mb(cgroup: Cgroup) -> float:
    """Of all that runs for the node, its supervisor and SSH relay too."""
    kilobytes = 0
    for process in processes_of(cgroup):
        with suppress(OSError):
            rows = (process.folder / "smaps_rollup").read_text().splitlines()
            kilobytes += sum(int(row.split()[1]) for row in rows if row.startswith("Pss:"))
    return kilobytes * 1024 / 1e6


def inotify_instances(cgroups: list[Cgroup]) -> int:
    processes = (process for cgroup in cgroups for process in processes_of(cgroup))
    return sum(name == "anon_inode:inotify" for each in processes for name in each.open_files().values())


def cpu_seconds(cgroups: list[Cgroup]) -> float:
    return sum(int((cgroup.path / "cpu.stat").read_text().split()[1]) for cgroup in cgroups) / 1e6


def report_idle(plan: Plan) -> None:
    layout = Layout(plan.name)
    cgroups = [Cgroup(layout.unit(router.slug)) for router in plan.routers]
    before = cpu_seconds(cgroups)
    time.sleep(IDLE_SECONDS)
    share = (cpu_seconds(cgroups) - before) / IDLE_SECONDS / len(cgroups)
    sizes = [pss_mb(cgroup) for cgroup in cgroups]
    disk = int(subprocess.check_output(["du", "-skx", layout.nodes]).split()[0]) * 1024 / 1e6
    print(f"idle router, PSS    {statistics.mean(sizes):6.1f} MB, at most {max(sizes):.1f}", end=" ")
    print(verdict(max(sizes), MOST_PSS_MB))
    print(f"idle router, CPU    {100 * share:6.2f} % of a core")
    print(f"inotify instances   {inotify_instances(cgroups) / len(cgroups):6.1f} a router")
    print(f"disk of a node      {disk / len(plan.nodes):6.1f} MB", flush=True)


def report_failover(plan: Plan) -> None:
    scenario, folder = plan.source.with_name("faults.yml"), plan.source.with_name("report")
    scenario.write_text(json.dumps(scenario_for(plan)))
    timed("failover", "failover", plan.source, str(scenario), f"--report={folder}")
    (measured,) = json.loads((folder / "report.json").read_text())["scenarios"]
    for step in measured["steps"]:
        lost = sum(flow["lost"] for flow in step["flows"])
        print(f"  {step['action']}: converged in {step['converged_ms']} ms, {lost} packets lost", flush=True)


def verdict(found: float, most: float) -> str:
    return f"(target: at most {most}, {'met' if found <= most else 'missed'})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    network = parser.add_mutually_exclusive_group()
    network.add_argument("--routers", type=int, default=200, help="in areas, with slow timers; at least 8")
    network.add_argument("--base", help="as the topology key, with a lab's usual timers")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        topology = Path(folder, "scale.yml")
        topology.write_text(json.dumps({"base": options.base} if options.base else in_areas(options.routers)))
        with built(topology) as plan:
            timed("up, unchanged", "up", topology)
            timed("verify", "verify", topology)
            report_idle(plan)
            report_failover(plan)


if __name__ == "__main__":
    main()
