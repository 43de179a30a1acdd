"""What the controller needs to enter a lab: its keys, and the SSH names of its nodes.

It imports the larger libraries only where they are used, so that `routerlab ssh` starts quickly.
"""

from __future__ import annotations

import filecmp
import hashlib
import os
import re
import secrets
import string
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from router_lab.errors import LabError, NotUp
from router_lab.host.layout import LABS, Layout
from router_lab.host.programs import write_atomically
from router_lab.host.spec import LabSpec

if TYPE_CHECKING:
    from router_lab.topology import Node


def owner() -> int:
    """The user whose lab it is, also when the command runs under sudo."""
    return int(os.environ.get("SUDO_UID", 0)) if os.geteuid() == 0 else os.geteuid()


def write_for_owner(path: Path, text: str) -> None:
    """Atomically, and so that the file is not root's after a command under sudo."""
    write_atomically(path, text)
    os.chown(path, owner(), -1)


def built_from(topology: Path) -> LabSpec | None:
    """The lab that this user may enter, and that was last built from this file with just this text."""
    for folder in LABS.glob("*"):
        with suppress(OSError, LabError):
            has_its_text = filecmp.cmp(topology, Layout(folder.name).topology, shallow=False)
            lab = LabSpec.load(folder.name) if has_its_text else None
            if lab and Path(lab.topology) == topology.absolute() and Access(lab.name).known_hosts.exists():
                return lab
    return None


class Access:
    def __init__(self, lab: str) -> None:
        self.lab = lab
        self.folder = Layout(lab).access
        self.private_key = self.folder / "id_ed25519"
        self.known_hosts = self.folder / "known_hosts"
        self.ssh_config = self.folder / "ssh_config"
        self.relay = self.folder / "relay"  # the script that leads to the nodes on other machines
        self.routing_key = self.folder / "routing_key"
        self.fault_journal = self.folder / "faults.json"
        self.healthy_network = self.folder / "healthy.json"  # the reference, if it is judged by observation
        # This file exists while `--compare` may have the routers on another daemon. It names that daemon.
        self.comparison_note = self.folder / "comparing"

    def note(self, what: str, *about: object) -> Path:
        """The file that records something that was done once, such as a check of one configuration."""
        return self.folder / f"{what}-{hashlib.sha256(repr(about).encode()).hexdigest()[:32]}"

    def ssh_name(self, node: Node) -> str:
        return self.ssh_name_of(node.slug)

    def ssh_name_of(self, slug: str) -> str:
        """The suffix keeps ssh from reading a name such as "010" as an address."""
        return f"{slug}.{self.lab.lower()}.lab"

    def named_ssh_config(self, nodes: Collection[Node]) -> str:
        """The lab's own configuration, in which each node also answers to its name and its host name."""
        self.require(nodes)
        by_ssh_name, taken = {self.ssh_name(node): node for node in nodes}, {node.name for node in nodes}

        def named(line: re.Match[str]) -> str:
            node = by_ssh_name.get(line[1])
            names = (
                (node.name, *(each for each in (node.hostname, node.slug) if each not in taken))
                if node
                else ()
            )
            return f"Host {' '.join(dict.fromkeys([*names, line[1]]))}\n  HostName {line[1]}"

        blocks = self.ssh_config.read_text().partition("\n")[2]
        return re.sub(r"^Host (\S+)$", named, blocks, flags=re.MULTILINE)

    def has_keys(self) -> bool:
        return self.routing_key.exists()

    def make_keys(self) -> None:
        """The routing key comes last, so an interrupted run starts over."""
        from cryptography.hazmat.primitives import serialization
        from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

        key = Ed25519PrivateKey.generate()
        public = key.public_key().public_bytes(
            serialization.Encoding.OpenSSH, serialization.PublicFormat.OpenSSH
        )
        private = key.private_bytes(
            serialization.Encoding.PEM, serialization.PrivateFormat.OpenSSH, serialization.NoEncryption()
        )
        # Letters and digits need no quoting in any daemon's configuration. BIRD and RFC 5709 disagree
        # about keys of more than 32 bytes.
        routing = "".join(secrets.choice(string.ascii_letters + string.digits) for _ in range(32))
        self._write_secret(self.private_key, private.decode())
        self._write_secret(self.private_key.with_suffix(".pub"), public.decode())
        self._write_secret(self.routing_key, routing)

    def _write_secret(self, path: Path, secret: str) -> None:
        write_for_owner(path, secret)
        path.chmod(0o600)

    def require(self, nodes: Iterable[Node] = ()) -> None:
        """Raise unless the lab is built, this user may enter it, and each SSH name leads to its node."""
        from router_lab.topology.built import built_nodes

        try:
            self.known_hosts.stat()
        except FileNotFoundError:
            raise NotUp(f'lab "{self.lab}" is not up. Build it with `up`.') from None
        except PermissionError:
            raise LabError(f'lab "{self.lab}" belongs to another user.') from None
        holders = {built.name: name for name, built in built_nodes(self.lab).items()}
        for node in nodes:
            if (holder := holders.get(node.slug, node.name)) != node.name:
                raise NotUp(
                    f'"{node.name}" is to have the host name "{node.hostname}", which "{holder}" has in lab '
                    f'"{self.lab}". Run `up` again.'
                )
