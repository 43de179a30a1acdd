"""The `ssh` provider: a Debian machine that was there before the lab, and is the host of one node, itself.

machine     lets the lab in, and gives the machine back
management  how SSH arrives, which the lab must leave alone
snapshot    what the roles may change, as it was found
"""
