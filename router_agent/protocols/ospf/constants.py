"""The protocol's constants, this implementation's timing, and its limits. Times are seconds."""

# Architectural constants (§B, §12.1.6, RFC 6987)
LS_REFRESH_TIME = 1800
MIN_LS_ARRIVAL = 1
MAX_AGE = 3600
MAX_AGE_DIFF = 900
LS_INFINITY = 0xFFFFFF
MAX_LINK_METRIC = 0xFFFF
INITIAL_SEQUENCE = -0x7FFFFFFF
MAX_SEQUENCE = 0x7FFFFFFF
TRANSMIT_DELAY = 1  # InfTransDelay (§C.3)

# Added to the cost of a stub area's default route by a border router that has lost the backbone. It is more
# than any path costs, and leaves room for such a path below LSInfinity.
LAST_RESORT = 10_000_000

# Routers take up a change that breaks nothing one after another, so that no loop forms (RFC 6976).
ORDER_STEP = 0.02
ORDER_RANKS = 12
ORDER_ROUND = ORDER_STEP * ORDER_RANKS + 0.06  # after this, all have had their turn

# Limits. Past one, the excess is refused, counted and logged, and routing goes on.
MAX_LSAS = 100_000  # in each area; and as many again of AS scope
MAX_NEIGHBORS = 250  # on each interface: a hello that lists them all still fits 1,500 bytes
MAX_PACKET_RATE = 10_000  # a second, from each neighbour; all other senders on an interface count as one
