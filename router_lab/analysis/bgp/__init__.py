"""The routes that BGP must settle on (RFC 4271, RFC 4456), under the policy that docs/bgp.md describes.

sessions     which of the planned sessions are up
policy       a path, and how it changes on its way over one session
decision     the best of a router's paths, and those that share its traffic
propagation  each prefix's stable state, or its oscillation
"""

from router_lab.analysis.bgp.policy import Path
from router_lab.analysis.bgp.propagation import BgpRoutes

__all__ = ["BgpRoutes", "Path"]
