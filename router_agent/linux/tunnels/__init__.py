"""The kernel's side of the tunnels that backup routes take. It is loaded only where they are turned on.

lifecycle.py      sets the three parts below up, adopts them, keeps them right and removes them
device.py         the VXLAN-GPE device
forced_hops.py    the rules and tables of forced last hops
packet_filter.py  the nftables table that drops strangers' packets

The routes into tunnels are written with all others, by ../kernel_table.py.
"""
