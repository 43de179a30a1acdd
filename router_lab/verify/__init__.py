"""Runs the testinfra suites of tests/lab, which are installed with the playbooks.

tally         what passed, failed and was skipped
side_by_side  makes one check on several nodes at a time
__main__      runs them for verify.yml
"""
