"""Draws a topology, for every page and command that shows one. The same plan always gives the same SVG.

regions    the nodes of each AS, and the frame around them
routing    BGP's relationships and reflectors, and each link's protocol
addresses  the addresses of nodes, links and ports, in each family
captions   the text on each node, link and port, and its size
placement  decides the network's shape: roughly where each node and switch goes
layout     decides exactly where every box, line and label goes, so that nothing is hidden
attempt    one try at that: the lines and the labels between boxes that have their places
graphviz   has Graphviz move boxes apart and route lines around them
geometry   boxes and lines
svg        writes the SVG, with the ids and classes by which a page finds its parts (style.css, bgp.css)
dot        writes the same drawing in Graphviz's DOT language
viewer     embeds a drawing in a page, with a choice of sizes (viewer.css)
"""

from router_lab.drawing.attempt import Layout
from router_lab.drawing.layout import layout
from router_lab.drawing.svg import Highlight, draw
from router_lab.drawing.viewer import viewer

__all__ = ["Highlight", "Layout", "draw", "layout", "viewer"]
