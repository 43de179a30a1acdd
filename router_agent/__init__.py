"""The routing agent that runs on each router.

    packet, link event or timer -> engine -> routes -> routing table -> kernel

With no I/O, so that they run on virtual time too:

engine.py          what every protocol engine is given and what it hands back; an interface's addresses
protocols.py       the routing protocols that there are
router.py          one router: an engine with its costs, security and routing table
table.py           the engine's routes, and how each is forwarded
links.py           the interfaces, as the engine is to see them
costs.py           what an idle interface costs
load.py            how traffic raises that cost
redistribution.py  which outside prefixes are offered
ipv4.py            addresses and prefixes
subnets.py         whether a prefix lies within one of many
ospf/ rip/ gossip/ bfd/
                   the engines
periodic.py        what RIP and gossip share: interfaces, neighbours, starting and stopping
damping.py         limits on how often they speak
digests.py         the keyed digests that OSPF and RIP share
refusals.py        why an engine turns a packet away
messaging/         texts and questions between agents
insight/           read-only views that tell why a route is what it is
security/          encryption, under any engine

With I/O:

cli.py             the `router-agent` command
config/            the configuration file
convert/           `router-agent convert`, which the daemon never loads
linux/             runs a router on Linux
control/           the control socket and `routerctl`
"""
