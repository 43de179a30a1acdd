"""Grades routing daemons and router configurations by what can be seen from outside them.

    submission -> a fresh lab -> the exam's checks -> scores -> a page each, and a sheet for the class

rubric       which checks count, and for how many points; rubric.yml is the default
submission   what a folder holds
bench        the topology with a submission on it, and the parts of it that the checks need
observation  what the nodes' kernels say, read over SSH as root
paths        judges the routes that the nodes really have
trial        one lab under test: its faults, and waiting for its routes
checks       each check
exam         builds the lab, takes the checks in turn, and removes it
scores       the result
page         the HTML report
sheet        the CSV file
"""
