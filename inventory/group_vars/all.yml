---
# Variables for every lab in this folder. Each role lists its own in meta/argument_specs.yml.

# Nodes have no internet: a tool that you want on them goes into the image. These add to the topology's "packages".
lab_build_packages: []
