"""How long the default lab's single-failure sweep takes, and how true the instrument is.

.venv/bin/python benchmarks/scenario_speed.py [-i TOPOLOGY] [--report DIR]

With -i it uses that lab, which must be up and have a link "far" that is the only way from C1 to C3.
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
from pathlib import Path
from typing import Any

from router_lab import project

SWEEPS, SWEEP_SECONDS, STEP_SECONDS = 5, 180, 2
BLOCK_MS, BLOCKS, TOLERANCE = 300, 10, 0.1


def routerlab(*arguments: str | Path) -> Any:
    done = subprocess.run(
        [sys.executable, "-m", "router_lab", *arguments, "--json"],
        capture_output=True,
        text=True,
        check=False,
    )
    if done.returncode:
        sys.exit(done.stderr)
    return json.loads(done.stdout)


def verdict(is_met: bool) -> str:
    return "met" if is_met else "missed"


def sweep(topology: Path, folder: Path) -> None:
    times, steps = [], []
    for _ in range(SWEEPS):
        began = time.monotonic()
        report = routerlab("failover", "-i", topology, "--report", folder)
        times.append(time.monotonic() - began)
        steps += [step for scenario in report["scenarios"] for step in scenario["steps"]]
    beyond = [(step["took_ms"] - step["converged_ms"]) / 1000 for step in steps]
    print(
        f"{SWEEPS} sweeps of {len(steps) // SWEEPS} steps:"
        f" median {statistics.median(times):.0f} s, most {max(times):.0f} s"
        f" (target: at most {SWEEP_SECONDS} s, {verdict(max(times) <= SWEEP_SECONDS)})"
    )
    print(
        f"a step beyond convergence: median {statistics.median(beyond):.2f} s, most {max(beyond):.2f} s"
        f" (target: at most {STEP_SECONDS} s, {verdict(max(beyond) <= STEP_SECONDS)})"
    )


def accuracy(topology: Path, folder: Path) -> None:
    scenario = folder / "accuracy.yml"
    # Blocks a second apart could hit one hello after another, and the adjacency would then really fail.
    steps = [{"wait": 5}, *[{"drop": "far", "for_ms": BLOCK_MS, "watch_ms": 2000}] * BLOCKS]
    scenario.write_text(json.dumps({"flows": [{"from": "C1", "to": "C3"}], "steps": steps}))
    report = routerlab("failover", "-i", topology, scenario, "--report", folder / "accuracy")
    idle, *blocked = (step["flows"][0] for step in report["scenarios"][0]["steps"])
    outages = [flow["outage_ms"] for flow in blocked]
    is_true = all(abs(outage - BLOCK_MS) <= TOLERANCE * BLOCK_MS for outage in outages)
    print(f"no fault: {idle['lost']} lost of {idle['sent']} (target: 0, {verdict(not idle['lost'])})")
    print(
        f"{BLOCKS} blocks of {BLOCK_MS} ms: measured {min(outages):.0f} to {max(outages):.0f} ms"
        f" (target: within {TOLERANCE:.0%}, {verdict(is_true)})"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("-i", "--inventory", type=Path)
    parser.add_argument("--report", type=Path, help="keep the last sweep's report in this folder")
    options = parser.parse_args()
    given = options.inventory
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        topology = given or shutil.copy(
            project.ROOT / project.DEFAULT_TOPOLOGY, folder / "scenario-speed.yml"
        )
        try:
            if not given:
                routerlab("up", "-i", topology)
            sweep(topology, options.report or folder)
            accuracy(topology, folder)
        finally:
            if not given:
                routerlab("down", "-i", topology)


if __name__ == "__main__":
    main()
