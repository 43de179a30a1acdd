"""The log, on standard error, and its rate limit."""

import logging
import os
import sys
from functools import lru_cache

from router_agent.config.problems import shorten
from router_agent.core.engine import Notice
from router_agent.protocols.token_bucket import TokenBucket

logger = logging.getLogger("router_agent")

_BURST = 5  # lines of one topic
_SECONDS_A_LINE = 30.0  # after the burst
_OVERALL_BURST = 2000  # lines of all topics and of none
_OVERALL_SECONDS_A_LINE = 0.05
_MOST_TOPICS = 4096
_LONGEST_LINE = 1400  # room for a whole message from another router
_SYSLOG_PRIORITIES = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4, logging.ERROR: 3}


class _JournalFormatter(logging.Formatter):
    """The journal keeps the time itself, and reads the priority from a prefix (sd-daemon(3))."""

    def format(self, record: logging.LogRecord) -> str:
        return f"<{_SYSLOG_PRIORITIES.get(record.levelno, 2)}>{super().format(record)}"


def set_up(debug: bool) -> None:
    handler = logging.StreamHandler(sys.stderr)
    stream = os.fstat(sys.stderr.fileno())
    to_journal = os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
    handler.setFormatter(
        _JournalFormatter() if to_journal else logging.Formatter("%(asctime)s %(levelname)s %(message)s")
    )
    logging.getLogger().addHandler(handler)
    logger.setLevel(logging.DEBUG if debug else logging.INFO)


class _Allowance(TokenBucket):
    left_out = 0  # lines, since the last one that it allowed


class NoticeLog:
    """Logs notices, so few of each topic that a flood of bad packets cannot fill a disk or hide the rest."""

    def __init__(self) -> None:
        self._of_topic = lru_cache(_MOST_TOPICS)(lambda topic: _Allowance(_BURST, _SECONDS_A_LINE))
        self._overall = _Allowance(_OVERALL_BURST, _OVERALL_SECONDS_A_LINE)

    def write(self, notice: Notice, now: float) -> None:
        if not logger.isEnabledFor(notice.level):
            return
        allowances = [self._of_topic(notice.topic), self._overall] if notice.topic else [self._overall]
        for allowance in allowances:
            if not allowance.allows(now):
                allowance.left_out += 1
                return
        left_out = sum(allowance.left_out for allowance in allowances)
        for allowance in allowances:
            allowance.left_out = 0
        # The text may hold a name from the network, which must not forge a line or steer a terminal.
        text = shorten(notice.text, _LONGEST_LINE)
        logger.log(notice.level, "%s%s", text, f" ({left_out} more lines were left out)" * bool(left_out))
