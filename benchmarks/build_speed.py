"""How long building takes, against the first release in the same run.

.venv/bin/python benchmarks/build_speed.py [--row new|unchanged|ssh|germany50] [--samples N]    (as root)
"""

from __future__ import annotations

import argparse
import json
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from router_lab import project

RELEASE = "a18560f"
TARGETS = {"new": 0.6, "unchanged": 0.35, "ssh": 0.4, "germany50": 0.5}
STAGE = re.compile(r"^(\S.*)\n(?:  .*\n)*?  done in ([\d.]+) s", re.MULTILINE)


@dataclass(frozen=True)
class Sample:
    seconds: float
    cpu_seconds: float  # of the whole machine, so the nodes count too
    stages: dict[str, float]  # the seconds of each play


@dataclass(frozen=True)
class Lab:
    program: Path
    topology: Path

    def run(self, command: str, *arguments: str) -> Sample:
        words = [str(self.program), command, "-i", str(self.topology), *arguments]
        settings = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
        began, busy = time.monotonic(), busy_seconds()
        done = subprocess.run(
            words,
            cwd=self.topology.parent,
            env=settings,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            check=False,
        )
        if done.returncode:
            sys.exit(f"{' '.join(words)} failed:\n{done.stdout}{done.stderr}")
        stages = {name: float(seconds) for name, seconds in STAGE.findall(done.stdout)}
        return Sample(time.monotonic() - began, busy_seconds() - busy, stages)

    @contextmanager
    def built(self) -> Iterator[Sample]:
        try:
            yield self.run("up")
        finally:
            self.run("down")

    def build(self) -> Sample:
        with self.built() as sample:
            return sample


def busy_seconds() -> float:
    user, nice, system, _, _, irq, softirq = map(int, Path("/proc/stat").read_text().split()[1:8])
    return (user + nice + system + irq + softirq) / os.sysconf("SC_CLK_TCK")


def installed_release(folder: Path) -> Path:
    """The `routerlab` of a checkout with an environment of its own."""
    if not (folder / "lab").exists():
        folder.mkdir(parents=True, exist_ok=True)
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=project.ROOT)
        subprocess.run(["tar", "--extract", "--no-same-owner", "-C", folder], input=archive, check=True)
    subprocess.run([folder / "lab", "--help"], cwd=folder, stdout=subprocess.DEVNULL, check=True)
    return folder / ".venv/bin/routerlab"


def report(row: str, labs: Sequence[Lab], measure: Callable[[Lab], Sample], count: int) -> None:
    """The two take turns, so that a change in the machine's speed affects both."""
    old, new = zip(*([measure(lab) for lab in labs] for _ in range(count)), strict=True)
    ratio = median_of(new) / median_of(old)
    verdict = f"{ratio:.2f} (target: at most {TARGETS[row]}, {'met' if ratio <= TARGETS[row] else 'missed'})"
    print(f"{row:10} {count:7}  {cell(old)}  {cell(new)}  {verdict}", flush=True)
    for stage in new[0].stages:
        before, now = (statistics.median(each.stages.get(stage, 0) for each in side) for side in (old, new))
        print(f"  {stage:21}{before:5.1f}{now:25.1f}", flush=True)


def median_of(samples: Sequence[Sample]) -> float:
    return statistics.median(each.seconds for each in samples)


def cell(samples: Sequence[Sample]) -> str:
    worst, cpu = (
        max(each.seconds for each in samples),
        statistics.median(each.cpu_seconds for each in samples),
    )
    return f"{median_of(samples):7.2f} {worst:7.2f} {cpu:7.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--row", action="append", choices=TARGETS, help="default: all")
    parser.add_argument("--samples", type=int, default=5, help="default: 5")
    parser.add_argument("--release", type=Path, metavar="DIR", help="keep the release here for the next run")
    options = parser.parse_args()
    rows, count = options.row or list(TARGETS), options.samples
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        programs = {
            "old": installed_release((options.release or folder / "release").absolute()),
            "new": Path(sys.executable).with_name("routerlab"),
        }
        small = [Lab(program, folder / f"speed-{age}.yml") for age, program in programs.items()]
        large = [Lab(program, folder / f"speed-{age}-50.yml") for age, program in programs.items()]
        for lab in small:
            shutil.copy(project.ROOT / project.DEFAULT_TOPOLOGY, lab.topology)
        for lab in large:
            lab.topology.write_text(json.dumps({"base": "topohub:sndlib/germany50"}))

        columns = f"{'median':>7} {'worst':>7} {'CPU':>7}"
        print(f"{'seconds':18}  {RELEASE:^23}  {'now':^23}\n{'':10} samples  {columns}  {columns}  ratio")
        with ExitStack() as running:
            for lab in small:  # this also makes the images, and fills the caches
                running.enter_context(lab.built())
            if "unchanged" in rows:
                report("unchanged", small, lambda lab: lab.run("up"), count)
            if "ssh" in rows:
                report("ssh", small, lambda lab: lab.run("ssh", "R1", "--", "true"), count)
        if "new" in rows:
            report("new", small, Lab.build, count)
        if "germany50" in rows:
            report("germany50", large, Lab.build, count)


if __name__ == "__main__":
    main()
