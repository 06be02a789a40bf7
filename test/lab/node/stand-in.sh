#!/bin/bash
# Installed on each node under the name of each of Proxmox's tools.
tool=${0##*/}
if ((EUID != 0)); then
  echo "please run as root" >&2
  exit 255
fi
if [[ $tool == pct && $1 == exec ]]; then
  # This checks the call, and prints the lxc-attach command that pct becomes.
  attach=$(/run/lab/node /run/lab/code/node/main.js pct "$@") || exit
  eval "exec $attach"
fi
exec /run/lab/node /run/lab/code/node/main.js "$tool" "$@"
