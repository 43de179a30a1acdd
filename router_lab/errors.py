"""Failures that are the user's to mend. They are shown as a message, never as a traceback.

The host program carries this file, so it imports nothing.
"""


class LabError(Exception):
    """The lab cannot do what was asked. The message says why, and how to mend it."""


class InputError(LabError):
    """A file of the user's is wrong. There is one line for each of its problems."""


class NotUp(LabError):
    """The lab is not built, or was built from another version of its topology."""


class Busy(LabError):
    """Another command holds the lab."""


class Unreachable(LabError):
    """A node does not answer SSH, or did not finish a command in time."""


class NeedsRoot(LabError):
    """The work needs root, and sudo is missing or did not get the right password."""


class Mismatch(LabError):
    """The running lab is not as it should be. `mismatches` has a line for each difference."""

    def __init__(self, message: str, mismatches: list[str] | None = None) -> None:
        super().__init__(message)
        self.mismatches = message.splitlines() if mismatches is None else mismatches


class NothingToCheck(LabError):
    """A check had nothing to compare, so it neither passed nor failed."""
