---
lab_frr_daemons: /etc/frr/daemons
lab_frr_config: /etc/frr/frr.conf
lab_frr_unit: /etc/systemd/system/frr.service.d/routerlab.conf
lab_frr_files: ["{{ lab_frr_daemons }}", "{{ lab_frr_config }}", "{{ lab_frr_unit }}"]
# The unit counts as started while this script of FRR's is still loading the configuration.
lab_frr_wait: timeout 120 pidwait --full 'watchfrr[.]sh'
lab_frr_protocols: >-
  {{ lab_node_protocols | reject('eq', 'ospf' if not lab_node.loopback else '') | list
     + (['ospf6'] if lab_node.loopback6 and 'ospf' in lab_node_protocols else []) }}
lab_frr_planned: "{{ lab_frr_protocols | map('regex_replace', '$', 'd') + ['bfdd'] }}"
lab_frr_switched_on: "{{ lab_routing_checked.daemons if lab_own_config else lab_frr_planned }}"
