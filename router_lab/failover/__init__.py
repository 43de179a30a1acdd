"""Breaks a running lab, and measures what each fault costs in routes and in packets.

faults/         makes the faults, and always undoes them
runner          runs scenarios, and single steps
kept_faults     faults that last from one task of a playbook to a later one
judge           what the runner asks of a way of judging
by_plan         waits for the routes that the plan predicts
by_observation  waits until the routes are still, where the plan cannot predict them
reference       the healthy network, which those routes must return to
step_log        how one step went, and the result that follows
causes          what BGP did to a flow: who captured or leaked it, or which policy forbids it
valleys         where a path crosses an AS that no customer pays for
oscillation     tells routes that never settle from those that are only wrong
prediction      holds a step's flows, and the loads of real traffic, against the analysis
agreement       what comes of that
results         what a step, a scenario and a run come to
verdict         holds the figures against `expect`
"""
