---
lab_failover_leads: "{{ inventory_hostname == ('localhost' if 'localhost' in ansible_play_hosts_all else ansible_play_hosts_all[0]) }}"
lab_failover_has_routers: "{{ groups.routers is subset(ansible_play_hosts_all) }}"
lab_failover_configures: "{{ lab_failover_has_routers and inventory_hostname in groups.routers }}"
