"""A Linux node of Kathará or containerlab. Its commands and files are read, never run.

node             reads one node: its interfaces file, its commands, and then its routing configuration
files            the files that the source puts into the node
machine          the addresses and routes that the node has so far
commands         a shell script, and the commands in it that are understood
iproute          the words of `ip`, `ifconfig` and `route`
interfaces_file  /etc/network/interfaces
frr_text         FRR's and Quagga's files as statements, and as one file that FRR loads
frr              what those statements mean, with FRR's defaults
frr_areas        those of OSPF's areas
frr_bgp          those of `router bgp`
frr_policy       its route maps and lists
bird_text        BIRD's file as one that BIRD 2 loads
"""

from router_lab.importers.linux.files import Files
from router_lab.importers.linux.machine import Machine
from router_lab.importers.linux.node import read_node

__all__ = ["Files", "Machine", "read_node"]
