"""The routes that IS-IS must find in one level with wide metrics (RFC 1195, RFC 5305)."""

from __future__ import annotations

from router_lab.analysis.flat import FlatRoutes


class IsisRoutes(FlatRoutes):
    """A wide metric does not tell an external prefix from an internal one, so the lowest sum wins."""

    source = "isis"
