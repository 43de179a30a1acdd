"""Writes the files of `analyze --report`."""

from __future__ import annotations

import json
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from router_lab.report.files import write_file
from router_lab.whatif.baseline import Baseline
from router_lab.whatif.page import analysis_html
from router_lab.whatif.result import Analysis
from router_lab.whatif.run import Progress

JSON, PAGE = "analysis.json", "analysis.html"
PREVIOUS = "analysis.previous.json"  # a baseline that the run wrote over


def write_reports(
    analysis: Analysis,
    described: Mapping[str, Any],
    folder: Path,
    baseline: Baseline | None,
    progress: Progress | None = None,
) -> list[Path]:
    texts = {
        JSON: json.dumps(described, ensure_ascii=False) + "\n",
        PAGE: analysis_html(analysis, datetime.now().astimezone(), progress),
    }
    if baseline and baseline.path.resolve() == folder.resolve() / JSON:
        write_file(folder, PREVIOUS, baseline.text)
    for name, text in texts.items():
        write_file(folder, name, text)
    return [folder / name for name in texts]
