"""Limits on how often something is sent, so that no two routers can drive each other into a storm."""

from collections.abc import Callable, Hashable
from functools import lru_cache
from math import inf

_MOST_KEYS = 4096


class TokenBucket:
    """Lets a burst through at once, and then one in every `gap` seconds."""

    def __init__(self, burst: int = 12, gap: float = 0.25) -> None:
        self._burst, self._gap = burst, gap
        self._full_at = -inf

    @property
    def free_at(self) -> float:
        return self._full_at - (self._burst - 1) * self._gap

    def allows(self, now: float, weight: float = 1) -> bool:
        """Whether one more may go now. If so, it is counted."""
        if now < self.free_at:
            return False
        self._full_at = max(self._full_at, now) + weight * self._gap
        return True


def bucket_per_key(burst: int, gap: float) -> Callable[[Hashable], TokenBucket]:
    """Past a limit of keys, the bucket that was used longest ago starts afresh."""
    return lru_cache(_MOST_KEYS)(lambda key: TokenBucket(burst, gap))
