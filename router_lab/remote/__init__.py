"""Connects the controller to a lab's nodes and hosts.

access       the lab's keys, and the SSH names of its nodes
ssh          an SSH connection to each node, as a testinfra host
command      runs one command on a node with OpenSSH, which needs no plan
program      starts a small Python program on a node, and exchanges JSON messages with it
parallel     works on many nodes or hosts at a time
login        logs in to hosts and existing machines with the user's own SSH configuration
sudo         whether sudo needs a password on the controller
host_client  asks a host to cut a link or power a node off
"""
