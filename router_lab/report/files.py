"""Writes report.json, junit.xml and report.html, as the property of the user who asked for them."""

from __future__ import annotations

import json
import os
import tempfile
from datetime import datetime
from pathlib import Path

from router_lab.drawing.graphviz import new_graph
from router_lab.errors import LabError
from router_lab.remote.access import owner
from router_lab.report.as_json import report_json
from router_lab.report.baseline import Baseline
from router_lab.report.junit import junit_xml
from router_lab.report.page import report_html
from router_lab.report.summary import Summary

JSON, JUNIT, PAGE = "report.json", "junit.xml", "report.html"
PREVIOUS = "report.previous.json"  # a baseline that the run wrote over


def prepare_folder(folder: Path) -> None:
    """Make the folder, and find out before a long run whether the reports can be drawn and written."""
    new_graph()
    try:
        for missing in reversed([path for path in (folder, *folder.parents) if not path.exists()]):
            missing.mkdir()
            _hand_over(missing)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise LabError(f"{folder}: reports cannot be written here: {error.strerror}.") from None


def write_reports(summary: Summary, folder: Path) -> None:
    texts = {
        JSON: json.dumps(report_json(summary), indent=1, ensure_ascii=False) + "\n",
        JUNIT: junit_xml(summary),
        PAGE: report_html(summary, datetime.now().astimezone()),
    }
    if summary.comparison and is_written_over(summary.comparison.baseline, folder):
        write_file(folder, PREVIOUS, summary.comparison.baseline.text)
    for name, text in texts.items():
        write_file(folder, name, text)


def is_written_over(baseline: Baseline, folder: Path) -> bool:
    return baseline.path.resolve() == folder.resolve() / JSON


def write_file(folder: Path, name: str, text: str) -> None:
    """The file appears whole or not at all."""
    draft = folder / f".{name}.{os.getpid()}"
    try:
        with draft.open("x", encoding="utf-8") as file:
            file.write(text)
        _hand_over(draft)
        draft.replace(folder / name)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise LabError(f"{folder / name} cannot be written: {error.strerror}.") from None


def _hand_over(path: Path) -> None:
    if os.geteuid() != owner():
        os.chown(path, owner(), int(os.environ.get("SUDO_GID", -1)), follow_symlinks=False)
