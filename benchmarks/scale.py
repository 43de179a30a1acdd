"""Builds, verifies and fails over 50 routers, and holds their cost against that of the default lab.

.venv/bin/python benchmarks/scale.py [--base topohub:sndlib/germany50] [--faults N]      (as root)
"""

from __future__ import annotations

import argparse
import json
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from router_lab import project
from router_lab.host.cgroups import Cgroup
from router_lab.host.layout import Layout
from router_lab.topology import Plan, load_plan

MOST_TIME_RATIO = 1.25
MOST_PSS_MB = 50
IDLE_SECONDS = 10


def seconds_for(command: str, topology: Path, *arguments: str) -> float:
    began = time.monotonic()
    words = [sys.executable, "-m", "router_lab", command, "-i", str(topology), *arguments]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    return time.monotonic() - began


@contextmanager
def built(topology: Path) -> Iterator[float]:
    """The seconds that `up` took for each node."""
    try:
        seconds, nodes = seconds_for("up", topology), len(load_plan(topology).nodes)
        print(f"up, {nodes:3} nodes       {seconds:6.1f} s, {seconds / nodes:.2f} s a node", flush=True)
        yield seconds / nodes
    finally:
        print(f"down                {seconds_for('down', topology):6.1f} s", flush=True)


def pss_mb(cgroup: Cgroup) -> float:
    """Of all that runs for the node, its supervisor and SSH relay too."""
    kilobytes = 0
    for members in cgroup.path.rglob("cgroup.procs"):
        for pid in members.read_text().split():
            with suppress(OSError):
                rows = Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines()
                kilobytes += sum(int(row.split()[1]) for row in rows if row.startswith("Pss:"))
    return kilobytes * 1024 / 1e6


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
    print(f"disk of a node      {disk / len(plan.nodes):6.1f} MB", flush=True)


def report_failover(topology: Path, faults: int) -> None:
    folder = topology.parent / "report"
    seconds = seconds_for("failover", topology, f"--random={faults}", "--seed=1", f"--report={folder}")
    scenarios = json.loads((folder / "report.json").read_text())["scenarios"]
    steps = [step for scenario in scenarios for step in scenario["steps"]]
    print(f"failover, {len(steps):2} steps  {seconds:6.1f} s")
    for step in steps:
        print(f"  {step['action']}: converged in {step['converged_ms']} ms", flush=True)


def verdict(found: float, most: float) -> str:
    return f"(target: at most {most}, {'met' if found <= most else 'missed'})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--base", default="topohub:sndlib/germany50", help="as the topology key")
    parser.add_argument("--faults", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        small = Path(shutil.copy(project.ROOT / project.DEFAULT_TOPOLOGY, Path(folder, "scale-default.yml")))
        large = Path(folder, "scale-large.yml")
        large.write_text(json.dumps({"base": options.base}))
        single = Path(folder, "scale-single.yml")
        single.write_text(json.dumps({"nodes": ["R1"], "links": []}))
        with built(single):  # makes the image if it is not cached
            pass
        with built(small) as usual:
            pass
        with built(large) as each:
            print(f"time a node, ratio  {each / usual:6.2f} {verdict(each / usual, MOST_TIME_RATIO)}")
            print(f"verify              {seconds_for('verify', large):6.1f} s")
            report_idle(load_plan(large))
            report_failover(large, options.faults)


if __name__ == "__main__":
    main()
