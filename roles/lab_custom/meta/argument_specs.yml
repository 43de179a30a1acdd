---
argument_specs:
  main:
    short_description: Build a program of the user's on the node, and run it as the routing daemon
    options:
      lab_custom_run:
        description: Whether to build and start the program, or only to put it in place.
        type: bool
      lab_custom_build_seconds:
        description: How long the build may take.
        type: int
