---
lab_vrrp_config: /etc/keepalived/keepalived.conf
lab_vrrp_unit: /etc/systemd/system/keepalived.service.d/routerlab.conf
lab_vrrp_interfaces: "{{ lab_node.interfaces | selectattr('vrrp' if lab_node.interfaces | selectattr('address') | list else 'vrrp6') | list }}"
