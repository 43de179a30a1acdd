"""Reboots a node from inside, and waits for its next boot."""

from __future__ import annotations

from contextlib import suppress

from testinfra.host import Host

from router_lab.errors import LabError, Unreachable
from router_lab.observe.convergence import mismatches_after
from router_lab.remote.ssh import output_of

_BOOT_ID = "cat /proc/sys/kernel/random/boot_id"
_BOOT_SECONDS = 300


def begin(host: Host) -> str:
    """Returns the id of the boot that is ending."""
    boot = output_of(host, _BOOT_ID)
    with suppress(Unreachable):  # it may be gone before it has answered
        output_of(host, "systemctl --no-block reboot")
    return boot


def wait_for_boot(host: Host, name: str, ended: str | None) -> None:
    def has_booted() -> list[str]:
        host.backend.close()
        return [] if output_of(host, _BOOT_ID) != ended else [f"{name} did not reboot."]

    if mismatches := mismatches_after(_BOOT_SECONDS, has_booted):
        raise LabError(mismatches[0])
