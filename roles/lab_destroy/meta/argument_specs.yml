---
argument_specs:
  main:
    short_description: Remove every trace of the lab
