"""`grade`: marks for a class's routing daemons or router configurations."""

from __future__ import annotations

import os
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import click

from router_lab.cli.options import Call, lab_command, one_of
from router_lab.deploy.lock import Activity, held
from router_lab.errors import LabError
from router_lab.remote import sudo
from router_lab.topology import Provider, names

if TYPE_CHECKING:
    from router_lab.grading.scores import Score

SHEET = "grades.csv"


def _tell(call: Call, width: int, score: Score) -> None:
    points = f"{score.points:g} of {score.worth:g}"
    said = score.mismatches[0].partition("\n")[0] if score.mismatches else score.measured
    verdict = {"passed": "ok", "failed": "FAILED"}.get(score.verdict, score.verdict)
    line = f"  {verdict:7} {score.check:{width}} {points:>9}  {said}"
    call.console.print(line.rstrip(), style="red" if score.mismatches else None, soft_wrap=True)


@click.command()
@click.argument("sources", metavar="SUBMISSION...", nargs=-1, required=True, type=click.Path(readable=False))
@click.option(
    "--rubric",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="The checks, tests and scenarios, and their points.",
)
@click.option(
    "--provider",
    type=one_of(each for each in Provider if each is not Provider.SSH),
    help="What the nodes are, whatever the topology says.",
)
@click.option(
    "--report",
    type=click.Path(file_okay=False, path_type=Path),
    default="reports/grades",
    show_default=True,
    metavar="DIR",
    help=f"Where the pages and {SHEET} go.",
)
@lab_command
def grade(
    call: Call, sources: tuple[str, ...], rubric: Path | None, provider: str | None, report: Path
) -> int:
    """Run each submission on fresh nodes, and mark it.

    A SUBMISSION is a folder, a zip file, or one of the words agent, frr and bird. Without -i the network is
    inventory/examples/grading.yml.

    Containers share this machine's kernel. Programs that you do not trust belong on --provider qemu.
    """
    from router_lab.grading import submission
    from router_lab.grading.bench import DEFAULT_NETWORK, Bench
    from router_lab.grading.exam import Exam
    from router_lab.grading.observation import printable
    from router_lab.grading.page import grade_html
    from router_lab.grading.rubric import DEFAULT_RUBRIC, load_rubric
    from router_lab.grading.sheet import class_csv
    from router_lab.report.files import prepare_folder, write_file

    if absent := [each for each in sources if not (submission.is_reference(each) or os.path.lexists(each))]:
        raise LabError(
            "\n".join(f"{each}: is not a folder or a zip file, nor agent, frr or bird." for each in absent)
        )
    labels = submission.names_of(sources)
    pages = [f"{stem}.html" for stem in names.valid_link_names(labels)]
    grades = []
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        chosen = Provider(provider) if provider else None
        bench = Bench(
            call.inventory or DEFAULT_NETWORK, load_rubric(rubric or DEFAULT_RUBRIC), chosen, Path(folder)
        )
        exam = Exam(bench, lambda score: _tell(call, width, score))
        width = max(len(question.name) for question in exam.questions)
        for warning in exam.warnings:
            call.console.print(warning, style="yellow", soft_wrap=True)
        if sudo.needs_password() and sudo.PASSWORD_FILE not in os.environ:
            raise LabError("Grading builds many labs, and sudo would ask for each. Run it with sudo.")
        stack.enter_context(held(bench.plan.name, Activity.GRADING))
        prepare_folder(report)
        has_containers = any(bench.plan.nodes[name].provider is Provider.CONTAINER for name in bench.routers)
        if has_containers and not all(map(submission.is_reference, sources)):
            call.console.print(
                "The nodes are containers. Programs that you do not trust belong on --provider qemu."
            )
        for number, (source, name, page) in enumerate(zip(sources, labels, pages, strict=True), 1):
            call.console.print(f"{printable(name)} ({number} of {len(sources)})", style="bold")
            grades.append(result := exam.grade(name, source))
            write_file(report, page, grade_html(result, bench))
            write_file(report, SHEET, class_csv(grades))  # each time, so that an interruption loses nothing
            for line in result.remark.splitlines():
                call.console.print(f"  {line}", style="red", soft_wrap=True)
            score = f"{result.points:g} of {result.worth:g} points" if result.is_graded else "Not graded"
            call.console.print(f"  {score}: {report / page}", soft_wrap=True)
    call.console.print(f"\nAll marks: {report / SHEET}", soft_wrap=True)
    described = [
        each.as_json() | {"page": str(report / page)} for each, page in zip(grades, pages, strict=True)
    ]
    call.print_json({"lab": bench.plan.name, "sheet": str(report / SHEET), "submissions": described})
    return 0 if all(each.is_graded for each in grades) else 1
