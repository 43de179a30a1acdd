"""junit.xml: a suite for each scenario, and a case for each step. A baseline has a suite of its own."""

from __future__ import annotations

import re
from itertools import chain
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from router_lab.failover.results import FlowResult, Run, ScenarioResult, StepResult
from router_lab.report import predictions, words
from router_lab.report.regressions import Comparison
from router_lab.report.summary import Summary
from router_lab.report.trends import Trend

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")  # a node's error message may hold these


def junit_xml(summary: Summary) -> str:
    runs = summary.runs
    root = Element("testsuites", name=f"failover of {runs[0].plan.name}")
    for run in runs:
        for scenario in run.scenarios:
            name = scenario.scenario.name + (f" [{run.daemon}]" if len(runs) > 1 else "")
            _fill(SubElement(root, "testsuite", name=name), run, scenario)
    if summary.comparison:
        _fill_baseline(SubElement(root, "testsuite", name="baseline"), summary.comparison)
    for group in [root, *root]:
        tags = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}
        group.attrib |= {key: str(len(group.findall(f".//{tag}"))) for key, tag in tags.items()}
        group.set("time", f"{sum(float(case.get('time', 0)) for case in group.iter('testcase')):.3f}")
    ElementTree.indent(root)
    text = _NOT_IN_XML.sub("\ufffd", ElementTree.tostring(root, encoding="unicode"))
    return f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n'


def _fill(suite: Element, run: Run, scenario: ScenarioResult) -> None:
    properties = SubElement(suite, "properties")
    SubElement(properties, "property", name="judged_by", value=run.judged_by.value)
    SubElement(properties, "property", name="judgement", value=words.judgement(run))
    for number, step in enumerate(scenario.steps, 1):
        name, seconds = f"{number}. {step.step.action}", f"{step.took_ms / 1000:.3f}"
        _describe(
            SubElement(suite, "testcase", classname=suite.attrib["name"], name=name, time=seconds), step
        )
    if scenario.problems:
        case = SubElement(
            suite, "testcase", classname=suite.attrib["name"], name="the scenario runs to its end"
        )
        SubElement(case, "error", message=scenario.problems[0]).text = "\n".join(scenario.problems)


def _fill_baseline(suite: Element, comparison: Comparison) -> None:
    case = SubElement(suite, "testcase", classname="baseline", name="nothing is worse than in the baseline")
    lines = {
        trend: [f"{trend}: {each.where}: {each.text}" for each in comparison.with_trend(trend)]
        for trend in Trend
    }
    if not comparison.passed:
        failures = lines[Trend.WORSE] or [comparison.scope]
        SubElement(case, "failure", message=failures[0]).text = "\n".join(failures)
    SubElement(case, "system-out").text = "\n".join(chain([comparison.scope], *lines.values()))


def _describe(case: Element, step: StepResult) -> None:
    if step.failures:
        SubElement(case, "failure", message=step.failures[0]).text = "\n".join(step.failures)
    elif skipped := [check.text for check in step.checks if check.passed is None]:
        SubElement(case, "skipped", message=skipped[0])
    lines = [f"design error: {words.design_error(step)}"] if step.design_errors else []
    lines += words.bgp_effects(step)
    lines += [predictions.sentence(step.agreement)] if step.agreement else []
    lines += [f"warning: {warning}" for warning in step.warnings]
    lines += [
        f"flows cut off: {len(step.cut_off)}, packets lost: {step.lost},"
        f" outage: {words.duration(words.shown_outage(step))}, recovery: {words.duration(step.recovery_ms)},"
        f" converged: {words.duration(step.converged_ms)}"
    ]
    SubElement(case, "system-out").text = "\n".join([*lines, *map(_flow_line, step.flows)])


def _flow_line(flow: FlowResult) -> str:
    if flow.transfer:
        line = f"{words.transfer(flow, flow.transfer)}; retransmitted {flow.lost} of {flow.sent}"
    else:
        outage = words.duration(flow.outage_ms)
        line = f"{flow.flow}: {words.status(flow)}, lost {flow.lost} of {flow.sent}, outage {outage}"
        line += f"; {words.congestion(flow)}" if flow.congestion else ""
    return line + (f" ({flow.probe_warning})" if flow.probe_warning else "")
