---
lab_carrier_service: routerlab-carrier.service
lab_carrier_unit: /etc/systemd/system/{{ lab_carrier_service }}
lab_carrier_script: /usr/local/lib/routerlab/follow-carrier
lab_carrier_is_needed: "{{ lab_node.daemon == 'frr' and lab_node.routes | selectattr('via') | list | length > 0 }}"
