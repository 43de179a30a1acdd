"""Reads what a running lab really does.

kernel           a node's addresses and routes
added_addresses  the addresses that a user has added, to which routes are not judged
daemons/         what each kind of routing daemon knows
checks/          each way in which a node can differ from what is expected
on_node/         the programs that watch routes and send probes on the nodes
route_watch      every node's routes, as they change, and the nodes' clocks
repairs          who sent packets through a tunnel to whom, and for how long
probes           keeps one of those programs running on the nodes that are up
packets          the record of the UDP flows
tally            turns it into figures
transfers        the record of the TCP flows
throughput       turns it into figures
queues           the record of what the queues of rate limits dropped
congestion       which lost packets those drops account for
traffic          all flows and queues together
loads            sends demands, and reads what each interface then carries
sessions/        the sessions and timers that a router has, whoever configured it
bgp_paths        the BGP paths that a router has learned
snapshot         all nodes' routes, addresses and sessions at one moment
session_check    holds those sessions against the links that work
stable_state     which of several right states the network is in
live             tells when routes that cannot be predicted are still
network_checks   the checks that need no predicted routes
reachability     tries `must_reach` and `must_not_reach`
convergence      the one way to wait for a network
"""
