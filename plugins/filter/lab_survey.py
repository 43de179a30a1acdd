"""Filters that let a role leave out a task. Each takes `lab_found`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from router_lab.deploy.survey import has_agent, has_applied, may_have


class FilterModule:
    def filters(self) -> dict[str, Callable[..., Any]]:
        return {"lab_has_applied": has_applied, "lab_may_have": may_have, "lab_has_agent": has_agent}
