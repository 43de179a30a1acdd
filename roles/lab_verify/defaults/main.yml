---
lab_verify_patience: 0
