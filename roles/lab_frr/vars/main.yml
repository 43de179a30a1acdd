---
lab_frr_daemons: /etc/frr/daemons
lab_frr_config: /etc/frr/frr.conf
lab_frr_unit: /etc/systemd/system/frr.service.d/routerlab.conf
