"""Says what `--limit` left out. Ansible loads it with no setting."""

from __future__ import annotations

from typing import Any

from ansible import context
from ansible.plugins.callback import CallbackBase

from router_lab.wording import few_and_more

DOCUMENTATION = """
name: lab_limit
type: aggregate
short_description: What --limit left out
description: A limit that names only nodes also skips the plays on localhost, such as the build.
"""

_MOST_NAMED = 8


def _is_wanted(tags: set[str]) -> bool:
    """Whether a play with these tags would have run, had there been no limit."""
    only, skipped = set(context.CLIARGS["tags"]), set(context.CLIARGS["skip_tags"])
    return not tags & skipped and bool(only & {*tags, "all", "tagged" if tags else "untagged"})


class CallbackModule(CallbackBase):
    CALLBACK_VERSION = 2.0
    CALLBACK_TYPE = "aggregate"
    CALLBACK_NAME = "lab_limit"
    CALLBACK_NEEDS_ENABLED = False

    def __init__(self) -> None:
        super().__init__()
        self._plays: list[str] = []
        self._hosts: dict[str, None] = {}

    def v2_playbook_on_play_start(self, play: Any) -> None:
        if not context.CLIARGS.get("subset") or not _is_wanted(set(play.tags)):
            return
        inventory = play.get_variable_manager()._inventory
        whole, limited = (
            [host.name for host in inventory.get_hosts(play.hosts, ignore, ignore_restrictions=True)]
            for ignore in (True, False)
        )
        left_out = dict.fromkeys(name for name in whole if name not in limited)
        if "localhost" in left_out and not limited:
            self._plays.append(f'"{play.get_name()}"')
        left_out.pop("localhost", None)
        self._hosts |= left_out

    def v2_playbook_on_stats(self, stats: Any) -> None:
        if self._hosts:
            self._display.warning(f"--limit left out {few_and_more(list(self._hosts), _MOST_NAMED)}.")
        if self._plays:
            self._display.warning(
                f"--limit left out localhost, so these plays did not run: {', '.join(self._plays)}. "
                "To run them, add localhost to the limit."
            )
