#!/bin/bash
# Keeps one container running through its reboots. container.py sets the variables.
# It is a shell script because it stays for the node's life, and fifty Pythons would not be small.
set -euo pipefail
REBOOT=133

if [ "${1:-}" = confined ]; then
  [ $$ = 1 ] || exit 2
  # A systemd that can see the host's cgroups takes them for its own. Here they do not exist.
  umount --recursive --lazy /sys/fs/cgroup
  mount -t cgroup2 none /sys/fs/cgroup
  mount -t tmpfs none /run
  mount -t overlay overlay -o "lowerdir=$FOLDER/image,upperdir=$FOLDER/upper,workdir=$FOLDER/work" "$FOLDER/root"
  status=0
  # No node asks for passwords, and each of the two masked units would hold one of the host's inotify instances.
  SYSTEMD_NSPAWN_UNIFIED_HIERARCHY=1 systemd-nspawn --boot --directory "$FOLDER/root" --machine "$MACHINE" \
    --register=no --keep-unit --private-users="$UID_SHIFT:65536" --private-users-ownership=off \
    --private-network --console=passive --resolv-conf=off --timezone=off --link-journal=no --settings=no \
    systemd.mask=systemd-ask-password-console.path systemd.mask=systemd-ask-password-wall.path || status=$?
  exit $status
fi

ask() { "$PYTHON" -I "$PROGRAM" "$1" <<<"{\"lab\": \"$LAB\", \"node\": \"$NODE\"}"; }
join() { mkdir -p "$CGROUP/$1" && echo $BASHPID >"$CGROUP/$1/cgroup.procs"; }
# A first boot has no links to move, so this does all that `adopt_boot` would, without starting Python.
pin() {
  until read -r init <"$CGROUP/system/payload/init.scope/cgroup.procs"; do sleep 0.05; done 2>/dev/null
  flock "${SSH_SOCKET%/*}" ip netns attach "${NAMESPACE##*/}" "$init"
}

join supervisor
status=$REBOOT
while [ $status = $REBOOT ]; do
  [ ! -d "$CGROUP/system" ] || find "$CGROUP/system" -depth -type d -delete
  (
    if [ -e "$NAMESPACE" ]; then ask adopt_boot; else pin; fi
    # With plain TCP, socat 1.8 refuses 127.0.0.1 while the node has only IPv6 addresses on its links.
    exec nsenter --net="$NAMESPACE" socat -lf /dev/null \
      "UNIX-LISTEN:$SSH_SOCKET,fork,unlink-early,backlog=64,mode=600,user=$OWNER" TCP4:127.0.0.1:22,nodelay
  ) &
  relay=$!
  status=0
  # The new cgroup namespace takes the cgroup of the moment as its root. nspawn needs the PID namespace too,
  # since it reads /proc/1/cgroup.
  (
    join system
    exec unshare --mount --propagation private --cgroup --net --uts --ipc --pid --fork --mount-proc \
      bash "$0" confined
  ) || status=$?
  echo "systemd-nspawn ended with status $status"
  kill $relay 2>/dev/null || true
  ask unplug_node
done
echo 1 >"$CGROUP/cgroup.kill"
