"""Runs the testinfra suites of tests/lab, which are installed with the playbooks.

tally     what passed, failed and was skipped
__main__  runs them for verify.yml
"""
