"""Programs that change a running daemon, and leave its configuration file as it is.

Each is sent to a node as text, and needs only Python's standard library. It prints the time when it has
prepared its change and is about to make it. Its argument is a JSON object:

costs      each interface's cost; with null, that of the file
announce   the prefixes to announce beside those of the file
withdraw   those of the file not to announce
leak       whether to send peers and providers every route
reset      addresses; if given, the program only resets the BGP sessions with them
only_down  whether that spares the sessions that are up
socket     the agent's control socket

agent  our own daemon
frr    FRR
bird   BIRD
"""
