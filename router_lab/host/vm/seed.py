"""A VM's second disk: a tar file with the node's identity, and with what runs in it beside systemd.

The host writes the second part at each start, so a disk of any age boots as this release expects.
"""

from __future__ import annotations

import io
import tarfile
from collections.abc import Iterator, Sequence
from importlib import resources
from pathlib import Path, PurePosixPath

from router_lab.host.identity import HOST_KEY

# Link-local IPv6, so that all of the VM's IPv4 addresses and routes are the lab's.
GUEST_ADDRESS, HOST_ADDRESS = "fe80::2", "fe80::1"
_HOME = "./usr/local/lib/routerlab"
_UNPACK = "/usr/bin/tar -xmf /dev/vdb -C / --no-overwrite-dir"
INIT = f'/bin/sh -- -c "{_UNPACK} {_HOME} && . /{_HOME}/boot"'
"""The end of the kernel's command line, after "init="."""

_BOOT = f"""# Runs before systemd, which reads the host name and the machine id at once.
set -e
export PATH=/usr/sbin:/usr/bin
if [ ! -e /var/lib/routerlab-seeded ]; then
  {_UNPACK}
  test -s /{HOST_KEY}
  sync
  : >/var/lib/routerlab-seeded
fi
ip -batch /{_HOME}/cards
exec /sbin/init
"""
_REPORTER_UNIT = f"""[Unit]
Description=Tells the lab's host which interfaces are up
DefaultDependencies=no
Before=systemd-networkd.service shutdown.target
Conflicts=shutdown.target

[Service]
Environment=PYTHONPATH={_HOME[1:]}
ExecStart=/usr/bin/python3 -S -m router_lab.host.vm.reporter
Restart=always
"""


def create(seed: Path, root: Path) -> None:
    """`root` holds the node's identity."""
    units = root / "etc/systemd/system"
    (units / "sysinit.target.wants").mkdir(parents=True)
    (units / "routerlab-links.service").write_text(_REPORTER_UNIT)
    (units / "sysinit.target.wants/routerlab-links.service").symlink_to("../routerlab-links.service")
    seed.touch(mode=0o600)
    with tarfile.open(seed, "w") as archive:
        archive.add(root, ".")


def renew(seed: Path, cards: Sequence[str]) -> None:
    """`cards` are the names of the network cards in the order of the PCI bus. The first is for management."""
    texts = {"boot": _BOOT, "cards": "".join(f"{line}\n" for line in _naming(cards))}
    for name in ("link_state.py", "vm/reporter.py"):
        texts[f"router_lab/host/{name}"] = resources.files("router_lab.host").joinpath(name).read_text()
    draft = seed.with_suffix(".draft")
    draft.touch(mode=0o600)
    with tarfile.open(seed) as old, tarfile.open(draft, "w") as new:
        for member in old:
            if not PurePosixPath(member.name).is_relative_to(_HOME):
                new.addfile(member, old.extractfile(member) if member.isfile() else None)
        for name, text in texts.items():
            member = tarfile.TarInfo(f"{_HOME}/{name}")
            member.size = len(text.encode())
            new.addfile(member, io.BytesIO(text.encode()))
    draft.replace(seed)


def _naming(cards: Sequence[str]) -> Iterator[str]:
    """Commands for `ip`. Cards may swap names, so each first gets one that no topology can give."""
    renamed = {number: name for number, name in enumerate(cards) if name != f"eth{number}"}
    yield from (f"link set dev eth{number} name +{number}" for number in renamed)
    yield from (f"link set dev +{number} name {name}" for number, name in renamed.items())
    yield f"link set dev {cards[0]} up"
    yield f"address add {GUEST_ADDRESS}/64 dev {cards[0]} nodad"
