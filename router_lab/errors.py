"""Failures that are the user's to mend. They are shown as a message, never as a traceback.

The host program carries this file, so it imports nothing.
"""


class LabError(Exception):
    """The lab cannot do what was asked. The message says why, and how to mend it."""


class InputError(LabError):
    """A file of the user's is wrong. There is one line for each of its problems."""
