"""Mitogen's strategy, wherever the environment has installed it."""

from ansible_mitogen import affinity
from ansible_mitogen.plugins.strategy.mitogen_linear import StrategyModule

# Mitogen pins its processes to single CPUs. The nodes that they start would inherit that for life.
affinity.policy = affinity.Policy()

__all__ = ["StrategyModule"]
