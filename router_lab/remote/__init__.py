"""Reaches nodes and hosts.

access       the lab's keys, and the SSH names of its nodes
login        the user's own SSH set-up, for hosts and existing machines
ssh          testinfra hosts for the nodes
program      starts a small Python program on a node, and talks to it
host_client  asks a host to pull a cable or switch a node off
"""
