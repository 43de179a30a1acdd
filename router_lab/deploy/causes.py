"""Looks for causes that a failed task's own message hides, such as a full disk."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from functools import partial

from router_lab.deploy import lock
from router_lab.errors import Unreachable
from router_lab.host.layout import HOME
from router_lab.host.lock_holder import Holder
from router_lab.remote.access import Access
from router_lab.remote.command import run_on
from router_lab.remote.parallel import for_each
from router_lab.topology import Node, Plan, Provider

_SECONDS = 20
# Images of these two types are always full.
_DISKS = (
    "df -k --local --exclude-type=squashfs --exclude-type=iso9660 --output=size,avail,itotal,iavail,target"
)
_LEAST_FREE_KB = 1024


def hidden_causes(plan: Plan, failed: Collection[str]) -> list[str]:
    """`failed` names Ansible's hosts. Any node can make a task of the controller fail, such as verifying."""
    causes = []
    if (holder := Holder.of(plan.name)) and not lock.descriptors():
        causes.append(f'another run is {holder.activity} lab "{plan.name}" at this moment: {holder}.')
    nodes = [node for node in plan.nodes.values() if node.name in failed or "localhost" in failed]
    tables = for_each(partial(_disks_of, Access(plan.name)), (node.slug for node in nodes), at_once=16)
    return [*causes, *(cause for node in nodes for cause in _full_disks(node, tables[node.slug]))]


def _disks_of(access: Access, slug: str) -> str:
    """The output of df, which works on a full disk. It is empty if the node does not answer."""
    try:
        return run_on(access, slug, _DISKS, _SECONDS).stdout.decode(errors="replace")
    except Unreachable:
        return ""


def _full_disks(node: Node, table: str) -> Iterator[str]:
    for row in (line.split(maxsplit=4) for line in table.splitlines()):
        if not (len(row) == 5 and "".join(row[:4]).isdigit()) or row[4].startswith("/run/host/"):
            continue  # the heading, or the host's own files in a container
        size, free, inodes, free_inodes = map(int, row[:4])
        if free < min(_LEAST_FREE_KB, size / 10):
            lack = "no space"
        elif inodes and not free_inodes:
            lack = "no inode"
        else:
            continue
        is_the_hosts = node.provider is Provider.CONTAINER and row[4] == "/"
        where = f" It is the disk that holds {HOME} on the host." if is_the_hosts else ""
        yield f"{node.name}: the disk is full: {lack} is left on {row[4]}.{where} Make room, and run `up`."
