#!/bin/bash
# The baseline of a create: what a plain script on the node does for the app `typical`, as upstream's does it.
set -euo pipefail
template=$1
pveversion
pvesm status --content rootdir
id=$(pvesh get /cluster/nextid --output-format json | tr -d '"')
[[ $(pveam list local) == *"$template"* ]]
pct create "$id" "local:vztmpl/$template" --rootfs local-lvm:2 --cores 1 --memory 512 --hostname "box$id" \
  --net0 name=eth0,bridge=vmbr0,ip=dhcp --unprivileged 1 --features nesting=1,keyctl=1 --onboot 1 --timezone host
pct start "$id"
pid=$(lxc-info -n "$id" -p -H)
until [[ $(nsenter -t "$pid" -n ip -4 addr show eth0) == *inet* ]]; do sleep 0.1; done
pct exec "$id" --keep-env 0 -- bash -ec 'export DEBIAN_FRONTEND=noninteractive
apt-get update; apt-get install -y sudo curl mc gnupg2 jq
apt-get update; apt-get -y -o Dpkg::Options::=--force-confold dist-upgrade
apt-get install -y nginx-light'
