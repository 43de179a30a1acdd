"""Why an engine turns a packet away."""

from __future__ import annotations


class RefusedError(Exception):
    """A packet is dropped. `reason` names its counter."""

    def __init__(self, reason: str, text: str) -> None:
        super().__init__(text)
        self.reason = reason


class DisagreementError(RefusedError):
    """A packet is dropped because its sender is set up in a way that rules out an adjacency."""

    @classmethod
    def over(cls, setting: str, here: object, there: object) -> DisagreementError:
        return cls(setting.lower().replace(" ", "_"), f"{setting} differs: {here} here, {there} there")
