"""The one drawing of a topology, for every page and command that shows it. The same plan gives the same SVG.

captions   the words on each node, link and port, and their sizes
placement  the network's shape: roughly where each node and switch goes
engine     Graphviz, which moves boxes apart and leads lines around them
layout     where everything goes, so that nothing is hidden
geometry   boxes and lines
svg        the picture, and the ids and classes by which a page finds its parts
dot        the same, for Graphviz
viewer     a drawing inside a page, with its zoom (viewer.css)
style.css  how it looks
"""

from router_lab.drawing.layout import Layout, layout
from router_lab.drawing.svg import Highlight, draw
from router_lab.drawing.viewer import viewer

__all__ = ["Highlight", "Layout", "draw", "layout", "viewer"]
