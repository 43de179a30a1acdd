"""The one drawing of a topology, for every page and command that shows it. The same plan gives the same SVG.

placement  where each node and switch goes
svg        the picture, and the ids and classes by which a page finds its parts
dot        the same, for Graphviz
viewer     a drawing inside a page, with its zoom (viewer.css)
style.css  how it looks
"""

from router_lab.drawing.placement import Layout, layout
from router_lab.drawing.svg import Mark, draw
from router_lab.drawing.viewer import viewer

__all__ = ["Layout", "Mark", "draw", "layout", "viewer"]
