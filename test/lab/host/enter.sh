#!/bin/bash
# Runs a program on a node, as root with a clean environment. Usage: enter.sh NODE PROGRAM [ARGUMENT...]
echo 0 >"$LAB_DIR/cgroup/$1/init.scope/cgroup.procs" || exit
exec nsenter --target "$(<"$LAB_DIR/nodes/$1/pid")" --mount --uts --ipc --net --pid --cgroup \
  env -i HOME=/root LANG=C.UTF-8 PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin "${@:2}"
