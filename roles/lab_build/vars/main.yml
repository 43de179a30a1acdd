---
lab_build_all_packages: "{{ lab_packages | union(lab_build_packages or []) }}"
lab_build_public_key: "{{ lookup('ansible.builtin.file', lab_paths.private_key ~ '.pub') }}"
