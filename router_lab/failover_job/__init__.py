"""What failover.yml does: it chooses scenarios, runs them and reports.

request   what was asked for, checked before anything is touched
worst     the failures that `analyze` ranks worst, as scenarios
job       the run itself
__main__  lets the playbook's tasks call for each part of it
"""
