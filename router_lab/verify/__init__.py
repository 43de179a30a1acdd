"""Holds a running lab against its plan, over SSH.

suites    the checks as testinfra tests
plugin    their pytest fixtures
tally     what passed, failed and was skipped
__main__  runs them for verify.yml
"""
