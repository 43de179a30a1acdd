---
argument_specs:
  main:
    short_description: Make the lab's keys, image, nodes and links
    options:
      lab_build_packages:
        description: Debian packages for the nodes, beside the standard ones and the topology's.
        type: list
        elements: str
      lab_build_mirror:
        description: The Debian mirror that the image is built from. Empty means mmdebstrap's default.
        type: str
      lab_build_boot_seconds:
        description: How long a node may take from its start until it answers SSH.
        type: int
