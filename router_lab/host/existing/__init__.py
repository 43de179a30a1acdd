"""The `ssh` provider: a Debian machine that existed before the lab. It is a node, and also that node's host.

machine     takes the machine over for the lab, and restores it afterwards
management  finds the interfaces and routes that SSH needs, which the lab must not change
snapshot    records and restores everything that the roles may change
"""
