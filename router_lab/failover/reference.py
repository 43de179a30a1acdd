"""The healthy network as last seen. It is stored, since one process may make a fault and another undo it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from ipaddress import get_mixed_type_key
from typing import Literal

from pydantic import TypeAdapter, ValidationError

from router_lab.observe.kernel import KernelRoute
from router_lab.observe.snapshot import Snapshot
from router_lab.remote.access import Access, write_for_owner


@dataclass
class Reference:
    why: str  # the lab is judged by observation
    snapshot: Snapshot
    blocked: set[str] = field(default_factory=set)  # the flows that did not arrive
    format: Literal[1] = 1

    def differences(self, now: Snapshot) -> Iterator[str]:
        for name in self.snapshot.routes.keys() & now.routes.keys():
            before, after = self.snapshot.routes[name], now.routes[name]
            for prefix in (
                sorted(before.keys() | after.keys(), key=get_mixed_type_key) if before != after else ()
            ):
                if (was := _way(before.get(prefix))) != (found := _way(after.get(prefix))):
                    what = "did not return" if prefix in before else "is left over"
                    yield f"{name}: the route to {prefix} {what}: it was {was}, and is {found}"

    def store(self, lab: str) -> None:
        write_for_owner(Access(lab).healthy_network, _AS_JSON.dump_json(self).decode())


_AS_JSON = TypeAdapter(Reference)


def stored_reference(lab: str) -> Reference | None:
    """One that cannot be read is as good as none: it is taken anew when the network is next healthy."""
    try:
        return _AS_JSON.validate_json(Access(lab).healthy_network.read_bytes())
    except (FileNotFoundError, ValidationError):
        return None


def forget_reference(lab: str) -> None:
    Access(lab).healthy_network.unlink(missing_ok=True)


def _way(route: KernelRoute | None) -> str:
    if route is None:
        return "absent"
    hops = sorted(f"via {hop}" if hop.gateway else str(hop) for hop in route.hops)
    return " + ".join(hops) or "a discard route"
