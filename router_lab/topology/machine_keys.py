"""The keys that say where nodes run and how SSH reaches machines that exist already."""

from __future__ import annotations

import re
import shlex
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from router_lab.files.validation import Keyword, Section
from router_lab.host.debian import RELEASES
from router_lab.host.spec import ETHERNET_MTU, VXLAN_OVERHEAD, Login

LEAST_LINK_MTU = 576  # what every IPv4 host must accept (RFC 791)
INTERFACE_NAME = r"(?!(lo|all|default)$)\w[\w.-]{0,14}"


def _matching(pattern: str, what: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text, re.ASCII):
            raise ValueError(f'"{text[:60]}" is not {what}')
        return text

    return AfterValidator(check)


def _one_line(text: str) -> str:
    if not text.isprintable():
        raise ValueError("write it on one line")
    return text


def _shell_words(text: str) -> str:
    shlex.split(_one_line(text))  # it refuses a quote that is never closed
    return text


def _debian_release(number: int) -> int:
    if number not in RELEASES:
        raise ValueError(f"nodes can run Debian {' or '.join(map(str, RELEASES))}, not {number}")
    return number


HostName = Annotated[str, _matching(r"[\w:][\w.:-]{0,252}", "a host name or an address")]
InterfaceName = Annotated[str, _matching(INTERFACE_NAME, "the name of a network card, such as enp0s8")]
LibvirtUri = Annotated[
    str, _matching(r"qemu(\+unix)?:///system(\?[!-~]+)?", "a local system daemon, such as qemu:///system")
]
Accelerator = Annotated[Literal["auto", "kvm", "tcg"], Keyword]
Debian = Annotated[int, AfterValidator(_debian_release), Field(json_schema_extra={"enum": [*RELEASES]})]
MemoryMb = Annotated[int, Field(ge=192, le=1 << 20)]
Cpus = Annotated[int, Field(ge=1, le=64)]


class LoginKeys(Section):
    """These keys have the names of Ansible's own variables."""

    ansible_host: HostName | None = None
    ansible_user: Annotated[str, _matching(r"\w[\w.@-]{0,63}", "a user name")] | None = None
    ansible_port: Annotated[int, Field(ge=1, le=0xFFFF)] | None = None
    ansible_ssh_private_key_file: Annotated[str, AfterValidator(_one_line)] | None = None
    ansible_ssh_common_args: Annotated[str, AfterValidator(_shell_words)] | None = None

    def login(self, default_host: str, folder: Path) -> Login:
        key = self.ansible_ssh_private_key_file
        return Login(
            host=self.ansible_host or default_host,
            user=self.ansible_user or "root",
            options=tuple(shlex.split(self.ansible_ssh_common_args or "")),
            port=self.ansible_port,
            key_file=str(folder / (Path.home() / key[2:] if key.startswith("~/") else key)) if key else None,
        )


class HostKeys(LoginKeys):
    ansible_connection: Annotated[Literal["ssh", "local"], Keyword] = "ssh"
    address: HostName | None = None
    mtu: Annotated[int, Field(ge=LEAST_LINK_MTU + VXLAN_OVERHEAD, le=0xFFFF)] = ETHERNET_MTU
