---
argument_specs:
  main:
    short_description: Run Debian's FRR with the settings that the agent would have
    options:
      lab_frr_fastest:
        description: Whether FRR floods and computes without its default hold-down times, as the agent does.
        type: bool
