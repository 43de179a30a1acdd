---
argument_specs:
  main:
    short_description: Run Debian's BIRD with the settings that the agent would have
