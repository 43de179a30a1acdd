"""Holds a running lab against its plan, over SSH.

kernel    reads a node's addresses and routes
checks    each way in which a node can differ from what is expected
patience  waits for a check to pass
suites    the checks as testinfra tests
plugin    their pytest fixtures
tally     what passed, failed and was skipped
__main__  runs them for verify.yml
"""
