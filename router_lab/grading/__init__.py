"""Grades routing daemons and router configurations by what can be seen from outside them.

    submission -> a fresh lab -> checks, tests and scenarios -> scores -> a page each, and a class sheet

rubric         what counts, and for how many points; rubric.yml is the default
archive        unpacks a zip file
submission     what a folder holds
network        the topology with a submission on it
bench          the parts of that network that the checks need
observation    what the nodes' kernels and journals say, read over SSH as root
paths          judges the routes that the nodes really have
bgp            judges the students' BGP sessions, and the paths that their neighbours hear
trial          one lab under test: its faults, and waiting for its routes
checks         each built-in check
own_tests      collects and runs the teacher's pytest files
pytest_child   the plugin in the process that runs such a file
own_scenarios  reads and runs the teacher's scenario files
exam           builds the lab, takes all of these in turn, and removes it
scores         the result
page           the HTML report
sheet          the CSV file
"""
