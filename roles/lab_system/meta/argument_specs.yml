---
argument_specs:
  main:
    short_description: Give a node whose disk is older than an edit the host name and packages of a new one
