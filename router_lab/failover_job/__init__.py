"""What failover.yml does: it chooses scenarios, runs them and reports.

request     what was asked for, checked before anything is touched
comparison  puts another routing daemon on every router, for a comparison
job         the run itself
__main__    starts it for the playbook
"""
