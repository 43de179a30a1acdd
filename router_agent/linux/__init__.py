"""Runs a router on Linux.

daemon.py          the process: start, signals, reload, exit
adapter.py         feeds the router with packets, events and time, and carries out what it hands back
deferred.py        work that steps aside while the network reroutes
sockets.py         the routing protocol's sockets
message_port.py    the port on which agents talk to each other
bfd_thread.py      BFD, in a thread of its own
bfd_sockets.py     BFD's sockets
monitor.py         follows the kernel's interfaces, addresses and routes
kernel_table.py    keeps the agent's routes in the kernel
netlink.py         netlink sockets
link_messages.py   netlink's link and address messages, through pyroute2
route_messages.py  netlink's route messages
devices.py         an interface's speed and byte counter
state.py           what is kept between runs
identity.py        the settings that depend on the system
log.py             the log, and its rate limit
systemd.py         tells systemd of the agent's state
"""
