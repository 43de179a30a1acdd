"""Other tools' topologies, as topology files.

    source -> a reader -> a draft for each family -> repair -> bgp -> text

Nothing of a source is ever run, and nothing outside its folder is read.

sources        recognises the format, and reads it once for each address family
encoding       the encoding of its files
stages         the order of what follows
draft          a network as its source tells it, in one family
addresses      an address of either family, from a source's text
policy         routing policy, as a list of rules
notes          what is left out or changed, and the verdict
settings       one mapping of a YAML source, which knows the keys that nobody has read
netlab/        netlab's topology
containerlab   containerlab's nodes and links
kathara        Kathará's lab.conf
linux/         the commands and files of their nodes
frr_defaults   what FRR does where nothing is said
gml, graphml   the two syntaxes of a graph
graph          what a graph's attributes mean
speeds         the speed in a link's label
switches       makes one link of each group of switches
repair/        changes what the lab would refuse
families/      makes one lab of the two families' drafts
bgp/           makes the sessions and prefixes that the lab plans into the source's
writing        the topology file's text
writing_agent  a router's settings in it
writing_bgp    those for BGP
"""

from router_lab.importers.notes import verdict_lines
from router_lab.importers.sources import Imported, import_topology

__all__ = ["Imported", "import_topology", "verdict_lines"]
