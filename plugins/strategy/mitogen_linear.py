"""Mitogen's strategy, wherever the environment has installed it."""

import gc

from ansible_mitogen import affinity
from ansible_mitogen.plugins.strategy.mitogen_linear import StrategyModule

# Mitogen pins its processes to single CPUs. The nodes that they start would inherit that for life.
affinity.policy = affinity.Policy()

# Ansible forks a worker for each task on each host. A collection in a worker would copy all of its memory.
gc.freeze()
gc.set_threshold(50_000)

__all__ = ["StrategyModule"]
