"""The routing agent that runs on each router.

    packet, link event or timer -> engines -> RIB -> kernel

These packages do no I/O, so they run on virtual time too:

core/        addresses, settings, the contract of an engine, the RIB and `Router`
protocols/   OSPF, RIP, gossip, BGP and BFD, and the registry that lists them
security/    encryption, under any engine
messaging/   texts and questions between agents
assembly.py  puts a `Router` together from those
simulation/  runs routers on virtual time

These do:

config/      reads the configuration file
linux/       runs a router on Linux
control/     the control socket and `routerctl`
convert/     `router-agent convert`, which the daemon never loads
cli.py       the `router-agent` command
"""
