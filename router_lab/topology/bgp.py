"""A BGP session, as the plan has it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from router_agent.core.bgp_settings import Relationship
from router_lab.topology.families import Address

_OPPOSITES = {
    Relationship.CUSTOMER: Relationship.PROVIDER,
    Relationship.PEER: Relationship.PEER,
    Relationship.PROVIDER: Relationship.CUSTOMER,
}


@dataclass(frozen=True, slots=True)
class BgpEnd:
    node: str
    address: Address
    asn: int
    is_reflector: bool = False
    interface: str | None = None  # if the session is on a link


@dataclass(frozen=True, slots=True)
class BgpSession:
    local: BgpEnd
    remote: BgpEnd
    link: str | None  # None: it runs between the loopbacks
    relationship: Relationship | None = None  # what `remote` is to `local`

    @property
    def is_internal(self) -> bool:
        return self.local.asn == self.remote.asn

    @property
    def is_unnumbered(self) -> bool:
        """It then runs between link-local addresses, and carries every family (RFC 8950)."""
        return self.local.address.version == 6 and self.local.address.is_link_local

    @property
    def name(self) -> str:
        return f"{self.local.node}-{self.remote.node}"

    def reversed(self) -> BgpSession:
        relationship = _OPPOSITES[self.relationship] if self.relationship else None
        return BgpSession(self.remote, self.local, self.link, relationship)

    def role_of(self, end: BgpEnd) -> str | None:
        """What one end is to the other: a customer, peer or provider, or a reflector or its client."""
        if self.is_internal:
            is_reflected = self.local.is_reflector != self.remote.is_reflector
            return ("reflector" if end.is_reflector else "client") if is_reflected else None
        relationship = (self if end == self.remote else self.reversed()).relationship
        return relationship.value if relationship else None

    def as_json(self) -> dict[str, Any]:
        return {
            "kind": "ibgp" if self.is_internal else "ebgp",
            "link": self.link,
            "nodes": {
                end.node: {"address": str(end.address), "as": end.asn, "role": self.role_of(end)}
                for end in (self.local, self.remote)
            },
        }
