"""The parts of benchmarks/bfd.py.

silence.py  the outage after a silent failure, and how much of it comes after BFD's detection time
idle.py     CPU time and false failures while nothing happens
"""
