---
lab_build_packages: []
lab_build_mirror: ""
