---
lab_verify_patience: 0
lab_verify_failover: false
lab_verify_nodes: []
