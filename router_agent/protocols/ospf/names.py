"""The names that routers give themselves in Router Information LSAs (RFC 5642)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from router_agent.core.addresses import RouterId
from router_agent.protocols.ospf.lsa import OpaqueBody, Scope

if TYPE_CHECKING:
    from router_agent.protocols.ospf.instance import Instance


def name_of(instance: Instance, router: RouterId) -> str | None:
    """An LSA of AS scope counts only while we reach its originator as a boundary router (RFC 5250 §5)."""
    scopes = [(area.database, Scope.AREA) for area in instance.areas.values()]
    scopes += [(interface.database, Scope.LINK) for interface in instance.interfaces.values()]
    if router in instance.table.paths.boundaries:
        scopes.append((instance.database, Scope.AS))
    for database, scope in scopes:
        lsa = database.lsas.get((instance.version.name_types[scope], instance.version.name_id, router))
        if lsa and isinstance(lsa.body, OpaqueBody) and not lsa.flushed and (name := lsa.body.hostname()):
            return name
    return None


def known_names(instance: Instance) -> dict[RouterId, str]:
    routers = {router for database in instance.databases() for _, _, router in database.lsas}
    return {router: name for router in sorted(routers) if (name := name_of(instance, router))}
