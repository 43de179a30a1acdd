"""The live page of a running lab.

    nodes -> watchers' threads -> LiveLab -> one WebSocket for each browser -> static/

server    the web server, and whom it lets in
session   one browser's WebSocket: pushes what changes, and answers what it asks
lab       the running lab as a whole; what the page is told of it
node      keeps in touch with one node, whether it is up or not
neighbors what FRR and BIRD say of theirs
bgp       a router's BGP sessions, whichever daemon it runs
on_node/  the program that reports from a node
feed      the latest packets and events
flow      the flow that the page follows: its path, and the packets lost on it
obstacle  where that path's packets end
drops     which frames the nodes drop
toggles   the faults that a click can make
tree      a router's shortest-path tree, as text and as parts of the drawing
static/   the page
"""
