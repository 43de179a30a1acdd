"""A network namespace, and processes in it that cannot outlive the harness.

A namespace has no name: a file descriptor holds it. So no two runs can collide, and the kernel removes it
however the harness ends.
"""

import ctypes
import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

CLONE_NEWNET = 0x40000000
_libc = ctypes.CDLL(None, use_errno=True)


def _check(result):
    if result != 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def _open_current():
    return os.open("/proc/thread-self/ns/net", os.O_RDONLY)


@contextmanager
def _returning_home():
    home = _open_current()
    try:
        yield
    finally:
        _check(_libc.setns(home, CLONE_NEWNET))
        os.close(home)


class ProcessGroup:
    """Processes that die together. Their leader kills them when its pipe from the harness closes."""

    def __init__(self):
        self._leader = subprocess.Popen(
            ["sh", "-c", "read _; kill -KILL 0"], stdin=subprocess.PIPE, process_group=0
        )
        self._members = []

    def spawn(self, command, **options):
        options.setdefault("stdin", subprocess.DEVNULL)
        process = subprocess.Popen([str(word) for word in command], process_group=self._leader.pid, **options)
        self._members.append(process)
        return process

    def close(self):
        self._leader.communicate()
        for process in self._members:
            with process:  # closes its pipes and reaps it
                process.kill()


class Namespace:
    def __init__(self, processes):
        self._processes = processes
        with _returning_home():
            _check(_libc.unshare(CLONE_NEWNET))
            self._descriptor = _open_current()

    @property
    def path(self):
        """What `ip … netns` takes in place of a name."""
        return f"/proc/{os.getpid()}/fd/{self._descriptor}"

    @contextmanager
    def entered(self):
        """Put the calling thread inside. Sockets and processes that it makes there stay there."""
        with _returning_home():
            _check(_libc.setns(self._descriptor, CLONE_NEWNET))
            yield

    def spawn(self, *command, **options):
        with self.entered():
            return self._processes.spawn(command, **options)

    def run(self, *command, input=None, check=True):
        """A command's standard output."""
        with self.entered():
            words = [str(word) for word in command]
            result = subprocess.run(words, input=input or "", capture_output=True, text=True, timeout=120)
        if check and result.returncode:
            raise RuntimeError(f"{' '.join(words)} failed: {result.stderr or result.stdout}")
        return result.stdout

    def ip(self, *lines):
        """Run `ip` commands in one batch: `ip("link set eth1 down")`."""
        return self.run("ip", "-batch", "-", input="\n".join(lines) + "\n")

    def sysctl(self, name, value):
        with self.entered():
            Path("/proc/sys", *name.split(".")).write_text(str(value))

    def close(self):
        os.close(self._descriptor)
