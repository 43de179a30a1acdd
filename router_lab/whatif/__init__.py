"""The work of `analyze`: what every failure would do to a plan, with no lab. `analysis.impact` calculates.

failures      the links, interfaces, routers and shared risks to fail, alone or in pairs
demands       the traffic between the nodes
loads         the links' loads, held against their capacities
result        what an analysis found
ranking       groups failures by their cause, and orders the groups
notes         what the reader must know to draw the true conclusion
run           tries the failures, and refuses too many
suggest/      the new links and the costs that would help most
gate          holds an analysis against limits
baseline      holds it against an earlier one
words         figures and findings, as every output words them
text          the tables for the terminal
as_json       an analysis as plain data
page/         an analysis as one page, on which a failure can be chosen
files         writes the files of --report
job           one call of `analyze`, from its options to its findings
"""
