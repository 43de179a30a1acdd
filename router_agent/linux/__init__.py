"""Runs a router on Linux.

daemon.py          the process: start, signals, reload, exit
adapter.py         drives the router: gives it its inputs, and carries out what it hands back
timer.py           a timer whose time can be moved, and tasks
deferred.py        work that steps aside while the network reroutes, and long work in slices

Packets:
sockets.py         a routing protocol's sockets
ipv6.py            those of a protocol for IPv6
tcp.py             those of a protocol over TCP
router_advertisements.py
                   what FRR needs to hear on an unnumbered BGP link
message_port.py    the port on which agents talk to each other
bfd_thread.py      BFD, in a thread of its own
bfd_sockets.py     BFD's sockets
run_queue.py       whether a silent peer may only be waiting for a CPU

The kernel:
monitor.py         hears its events, and reads its whole state again when that is needed
kernel_state.py    its interfaces, addresses and static routes
kernel_sync.py     takes its changes to the router and to the table of our routes
kernel_table.py    keeps the agent's routes in it
netlink.py         netlink sockets, through pyroute2
link_messages.py   link and address messages
route_messages.py  route messages, in bulk
requests.py        a plain netlink socket, and netlink's attributes
tunnels/           the device, the rules and the packet filter of tunnels
devices.py         an interface's speed, byte counter and ARP entries

The system:
state.py           what is kept between runs
identity.py        the settings that depend on the system
log.py             the log, and its rate limit
systemd.py         tells systemd of the agent's state
"""
