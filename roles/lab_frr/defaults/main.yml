---
lab_frr_fastest: true
