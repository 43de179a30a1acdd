"""Breaks a running lab, and measures what each fault costs in routes and in packets.

faults/      makes the faults, and always undoes them
runner       runs scenarios, and single steps
kept_faults  faults that last from one task of a playbook to a later one
goal         what a step waits for
step_log     how one step went, and the result that follows
results      what a step, a scenario and a run come to
verdict      holds the figures against `expect`
"""
