"""Runs the program that is its first argument, with the CPU as promptly as the node allows.

A fault wakes every routing daemon at once. A probe that waited for its turn would miss that very moment.
"""

import contextlib
import ctypes
import os
import struct
import sys

SCHED_SETATTR = {"x86_64": 314, "aarch64": 274}
SLICE_NANOSECONDS = 100_000

if __name__ == "__main__":
    # From Linux 6.12 a task with a short slice runs first when it wakes, and asking needs no privilege.
    if call := SCHED_SETATTR.get(os.uname().machine):
        attributes = struct.pack("=IIQiIQQQ", 48, os.SCHED_OTHER, 0, os.nice(0), 0, SLICE_NANOSECONDS, 0, 0)
        ctypes.CDLL(None).syscall(call, 0, attributes, 0)
    with contextlib.suppress(PermissionError):  # in a container
        os.nice(-10)
    exec(sys.argv.pop(1), {"__name__": "__main__"})
