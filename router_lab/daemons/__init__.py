"""Asks each kind of routing daemon what it knows, and gives the answers one form.

reader  that form
agent   our own daemon
"""

from collections.abc import Mapping

from router_lab.daemons.agent import AgentReader
from router_lab.daemons.reader import Reader
from router_lab.topology import Daemon

READERS: Mapping[Daemon, Reader] = {Daemon.AGENT: AgentReader()}
