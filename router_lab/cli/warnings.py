"""Tells the user of a topology's settings that do not do what they say."""

from __future__ import annotations

import click

from router_lab.topology import Plan


def tell_warnings(*plans: Plan) -> dict[str, list[str]]:
    """Print the plans' warnings on standard error, and return them as a command's JSON has them."""
    warnings = list(dict.fromkeys(line for plan in plans for line in plan.warnings))
    for line in warnings:
        click.echo(line, err=True)
    return {"warnings": warnings}
