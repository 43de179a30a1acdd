"""Which of a sender's packets have been seen: a sliding window, as in RFC 4303 §3.4.3."""

WIDTH = 1024
_ALL = (1 << WIDTH) - 1


class ReplayWindow:
    def __init__(self, first_fresh: int) -> None:
        self._highest = first_fresh - 1
        self._seen = _ALL  # bit n stands for the counter `_highest - n`

    def admit(self, counter: int) -> bool:
        """Whether this counter is new. From now on it is not."""
        ahead = counter - self._highest
        if ahead > 0:
            self._seen = (self._seen << min(ahead, WIDTH) | 1) & _ALL
            self._highest = counter
            return True
        if -ahead >= WIDTH or self._seen >> -ahead & 1:
            return False
        self._seen |= 1 << -ahead
        return True
