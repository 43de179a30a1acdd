"""Whether the time to write the reports grows linearly with the steps.

.venv/bin/python benchmarks/report_speed.py

It writes the sweep of germany50, whole and every fourth failure. The figures are invented,
so it needs no lab.
"""

from __future__ import annotations

import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from statistics import median

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from router_lab.failover.results import Run
from router_lab.report import Summary, write_reports
from router_lab.report.text import summary_lines
from router_lab.scenarios import sweep
from router_lab.topology import load_plan
from tests.invented_runs import invented_run

TIMES, MOST_RATIO, SAMPLES = 4, 4.8, 5


def seconds_to_write(run: Run, folder: Path) -> float:
    began = time.process_time()
    summary = Summary([run])
    write_reports(summary, folder)
    list(summary_lines(summary))
    return time.process_time() - began


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "g.yml").write_text("base: topohub:sndlib/germany50")
        plan = load_plan(folder / "g.yml")
        whole = invented_run(plan, sweep(plan))
        part = replace(whole, scenarios=whole.scenarios[::TIMES])
        samples = [[seconds_to_write(run, folder) for run in (part, whole)] for _ in range(SAMPLES)]
    short, long = map(median, zip(*samples, strict=True))
    for run, seconds in ((part, short), (whole, long)):
        print(f"{len(list(run.steps()))} steps: {seconds:.1f} s of processor time, median of {SAMPLES}")
    verdict = "met" if long / short <= MOST_RATIO else "missed"
    print(f"{TIMES} × the steps take {long / short:.1f} × the time (at most {MOST_RATIO}, {verdict})")


if __name__ == "__main__":
    main()
