"""The parts of `benchmarks/bgp.py`. docs/performance-tables.md has the method.

feed.py      an invented table, and a provider that sends it
measures.py  packets lost with an uplink, and the time and memory that a table takes
churn.py     whether a table's churn costs the agent its other neighbours
"""
