---
lab_build_packages: []
lab_build_mirror: ""
lab_build_boot_seconds: 600
