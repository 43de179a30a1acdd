"""Makes faults in a running lab, and always undoes them.

states    the changes to nodes and links that a set of faults comes to
scripts   the shell commands that make and remove the marks inside a node
journal   the marks that may exist, on disk, for the run after a killed one
injector  brings the lab from one set of faults to another
"""

from router_lab.failover.faults.injector import Injector

__all__ = ["Injector"]
