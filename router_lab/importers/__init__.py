"""Other tools' topologies, as topology files.

    source -> a reader -> draft -> repair -> text

Nothing of a source is ever run, and nothing outside its folder is read.

sources          recognises the format, and runs the stages
draft            a network as its source tells it, and the notes on what is left out
settings         one mapping of a YAML source, which knows the keys that nobody has read
netlab           netlab's nodes and links
netlab_groups    its dotted keys and its groups
netlab_pools     its address pools
containerlab     containerlab's nodes and links
kathara          Kathará's lab.conf
machine          what the commands and FRR files of a Linux node say of its interfaces
gml, graphml     the two syntaxes of a graph
graph            what a graph's attributes mean
switches         makes one link of each group of switches
repair           changes what the lab would refuse
writing          the topology file's text
"""

from router_lab.importers.sources import Imported, import_topology

__all__ = ["Imported", "import_topology"]
