---
lab_bird_config: /etc/bird/bird.conf
lab_bird_unit: /etc/systemd/system/bird.service.d/routerlab.conf
