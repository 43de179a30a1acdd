"""Asking the peers to wait longer while this host is overloaded.

A false failure makes work for every router, which on a shared host makes more packets late and more sessions
fail: such a network never recovers. The multiplier may change at any time (RFC 5880 §6.8.12), so a host that
finds itself late raises it until it has been punctual for a while.
"""

from math import ceil, inf

from router_agent.core.settings import BfdSettings

_STALL = 0.025  # seconds
_MARGIN = 8  # the next delay may be this many times the worst so far
_MOST = 2.0  # seconds added to the peers' detection time
_RESTORE_AFTER = 3.0  # seconds
_HIGHEST_MULTIPLIER = 255


def least_stall(settings: BfdSettings) -> float:
    """A tick that comes this many seconds late shows that the host stalled."""
    return min(_STALL, settings.interval_ms / 2000)


class AdaptiveMultiplier:
    def __init__(self) -> None:
        self.seconds = 0.0
        self._until = -inf

    def note(self, lateness: float, settings: BfdSettings, now: float) -> bool:
        """Take how late a packet leaves. Returns whether `seconds` has changed."""
        before = self.seconds
        slack = (settings.multiplier - 1) * settings.interval_ms / 1000
        if lateness > slack / 2 and lateness > least_stall(settings):
            self.seconds = max(before, min(_MARGIN * lateness, _MOST))
            self._until = now + _RESTORE_AFTER
        elif now >= self._until:
            self.seconds = 0.0
        return self.seconds != before

    def applied_to(self, settings: BfdSettings) -> BfdSettings:
        multiplier = settings.multiplier + ceil(self.seconds * 1000 / settings.interval_ms)
        return BfdSettings(settings.enabled, settings.interval_ms, min(multiplier, _HIGHEST_MULTIPLIER))
