#!/bin/bash
# The baseline of a create: what a plain script on the node does for the same result.
set -euo pipefail
template=$1
pvesh get /version --output-format json
pvesh get /nodes/pve/storage --output-format json
id=$(pvesh get /cluster/nextid --output-format json | tr -d '"')
if [[ $(pveam list local) != *"$template"* ]]; then
  pveam update
  pveam download local "$template"
fi
pct create "$id" "local:vztmpl/$template" --rootfs local-lvm:4 --cores 1 --memory 1024 --hostname "box$id" \
  --net0 name=eth0,bridge=vmbr0,ip=dhcp --unprivileged 1 --features nesting=1,keyctl=1 --onboot 1 --timezone host
pct start "$id"
pid=$(lxc-info -n "$id" -p -H)
until [[ $(nsenter -t "$pid" -n ip -4 addr show eth0) == *inet* ]]; do sleep 0.1; done
pct exec "$id" --keep-env 0 -- bash -c 'apt-get update && DEBIAN_FRONTEND=noninteractive apt-get install -y nginx-light'
