"""Makes faults in a running lab, and always undoes them.

scripts   the shell commands that set and clear the fault states inside a node
steering  those that change a running daemon's costs and BGP
on_node/  the programs that these run
journal   the states that may be set, on disk, for the run after a killed one
signals   keeps a signal from leaving a fault behind
injector  brings the lab from one set of faults to another
"""

from router_lab.failover.faults.injector import Injector

__all__ = ["Injector"]
