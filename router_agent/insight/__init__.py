"""Read-only views of an engine, for people who ask why. The daemon loads them when first asked.

view.py        what each protocol has to show
link_state.py  trees and paths on a map of routers and networks
explain.py     why a route is what it is
ospf.py, rip.py, gossip.py   each protocol's view
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from router_agent.insight.view import View
    from router_agent.router import Router


def view_of(router: Router) -> View:
    """Each protocol has a module of its name here, with a `ProtocolView`."""
    view: View = import_module(f"{__name__}.{router.config.protocol}").ProtocolView(router)
    return view
