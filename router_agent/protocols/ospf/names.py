"""The names that routers give themselves in opaque LSAs (RFC 5642)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from router_agent.core.addresses import RouterId
from router_agent.protocols.ospf.lsa import ROUTER_INFORMATION_ID, LsaType, OpaqueBody

if TYPE_CHECKING:
    from router_agent.protocols.ospf.instance import Instance


def name_of(instance: Instance, router: RouterId) -> str | None:
    """An LSA of AS scope counts only while we reach its originator as a boundary router (RFC 5250 §5)."""
    scopes = [(area.database, LsaType.OPAQUE_AREA) for area in instance.areas.values()]
    scopes += [(interface.database, LsaType.OPAQUE_LINK) for interface in instance.interfaces.values()]
    if router in instance.table.paths.boundaries:
        scopes.append((instance.database, LsaType.OPAQUE_AS))
    for database, lsa_type in scopes:
        lsa = database.lsas.get((lsa_type, ROUTER_INFORMATION_ID, router))
        if lsa and isinstance(lsa.body, OpaqueBody) and not lsa.flushed and (name := lsa.body.hostname()):
            return name
    return None


def known_names(instance: Instance) -> dict[RouterId, str]:
    routers = {router for database in instance.databases() for _, _, router in database.lsas}
    return {router: name for router in sorted(routers) if (name := name_of(instance, router))}
