"""A netlab topology (https://netlab.tools/topology-reference/).

reader    its nodes and links
groups    its dotted keys and its groups
pools     its address pools
vlans     its VLANs, as links
routing   the modules ospf, isis, ripv2 and gateway
bgp       the module bgp, and its plugins
static    static routes, and those that it gives to hosts
"""

from router_lab.importers.netlab.reader import NetlabReader

__all__ = ["NetlabReader"]
