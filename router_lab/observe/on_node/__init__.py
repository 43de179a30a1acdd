"""Programs that are sent to a node as text. Each needs only Python's standard library, and leaves nothing.

Those that measure print one JSON object a line, with times by the node's wall clock, and end when their input
does.

start     runs one of the others, at a high priority
probe     sends and receives numbered packets
transfer  sends and receives TCP transfers
queues    reports what the queues of rate limits drop
load      sends demands as many flows, and counts those that leave each interface
watch     reports changes of route, address and carrier, and packets whose time to live ran out
"""
