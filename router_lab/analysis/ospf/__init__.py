"""The routes that OSPF must find (RFC 2328 §16). Version 3 finds the same ones (RFC 5340 §4.8).

speaker   what a router brings to OSPF, and where correct daemons differ
areas     shortest paths within one area
paths     a path, and the best of several
internal  paths within the AS: areas, summaries, ranges and virtual links
external  paths to the outside, also through not-so-stubby areas
one_area  the same rules as plain shortest paths, which they are in one area
backups   loop-free alternates, and the routers at which a tunnel may release a packet
table     each router's routes
"""

from router_lab.analysis.ospf.paths import SOURCES
from router_lab.analysis.ospf.table import OspfRoutes

__all__ = ["SOURCES", "OspfRoutes"]
