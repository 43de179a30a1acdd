---
argument_specs:
  main:
    short_description: Remove every trace of the lab
    options:
      lab_destroy_forget:
        description: Remove the controller's record of the lab even if one of its hosts cannot be reached.
        type: bool
