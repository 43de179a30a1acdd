"""The parts of `benchmarks/failover.py`. docs/performance.md has the method.

topologies.py  the graphs, and which flows to break on them
testbed.py     one graph in namespaces, with one kind of daemon on every router
forwarding.py  asks the kernels where they would send a packet, cheaply enough to time them
outages.py     packets lost to a cut, a silent failure and a repair
every_link.py  the same for each link in turn, with flows that cross it both ways
footprint.py   CPU, memory and bytes of an idle network
externals.py   10,000 external routes
targets.py     the rows of the table, their targets, and the printed report
"""
