---
# For `daemon: none`. Until someone types `vtysh`, FRR costs the router neither memory nor time.
- name: Let vtysh start FRR
  lab_configure:
    files:
      - {template: vtysh.sh.j2, dest: /usr/local/bin/vtysh, mode: "0755"}
