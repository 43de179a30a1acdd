"""What programs and tests use. `from router_lab import Lab` is the way in.

lab      the class `Lab`, which builds, verifies, breaks and removes a lab
session  the SSH connections to a running lab, and the faults that it has at the moment
checks   the checks by name, and when each has something to check
results  what a fault and a failover run return
"""
