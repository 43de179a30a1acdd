---
argument_specs:
  main:
    short_description: Give a node the topology's files, and run its startup commands
