---
argument_specs:
  main:
    short_description: Take a static route out of the kernel while its link has no carrier, which FRR does not notice
