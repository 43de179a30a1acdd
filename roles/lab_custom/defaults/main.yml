---
lab_custom_run: true
lab_custom_build_seconds: 300
