---
lab_failover_scenarios: []
lab_failover_random: 0
lab_failover_seed: 0
lab_failover_compare: []
lab_failover_report: ""
lab_failover_patience: 0
lab_failover_strict: false
lab_failover_baseline: ""
lab_failover_tolerance_ms: 300
lab_failover_worst: 0
lab_failover_failures: 1
lab_failover_demands: ""
lab_failover_only: []
