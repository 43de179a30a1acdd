---
argument_specs:
  main:
    short_description: Make the lab's keys, image, nodes and links
    options:
      lab_build_packages:
        description: Debian packages to put in the image beside the standard ones. Nodes made earlier keep their image.
        type: list
        elements: str
      lab_build_mirror:
        description: The Debian mirror that the image is built from. Empty means mmdebstrap's default.
        type: str
