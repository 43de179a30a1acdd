"""Whether VMs run with KVM or are emulated."""

from __future__ import annotations

from pathlib import Path


def why_no_kvm() -> str | None:
    # /dev/kvm can exist on a CPU that cannot virtualise.
    if not {"vmx", "svm"} & set(Path("/proc/cpuinfo").read_text().split()):
        return "the CPU shows neither vmx nor svm"
    return None if Path("/dev/kvm").exists() else "there is no /dev/kvm"


def uses_kvm(accelerator: str) -> bool:
    return accelerator != "tcg" and not why_no_kvm()


def describe(accelerator: str) -> str:
    if uses_kvm(accelerator):
        return "VMs run with KVM."
    cause = "the topology asks for it" if accelerator == "tcg" else why_no_kvm()
    return f"VMs are emulated, which is slow: {cause}."
