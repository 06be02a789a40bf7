# shellcheck shell=bash
# Prints this container as a template, without anything that is its own. `pct create` writes the rest anew.
# Made inside, the archive has the container's IDs, and no link can lead to the node's files.
set -euo pipefail
shopt -s nullglob
{
  cd /
  echo localhost >etc/hostname
  sed -i '/^# --- BEGIN PVE ---$/,/^# --- END PVE ---$/d' etc/hosts
  [[ -L etc/resolv.conf ]] || : >etc/resolv.conf
  if [[ -f etc/network/interfaces ]]; then sed -i -E '/^(auto|iface) eth0/,/^$/d' etc/network/interfaces; fi
  rm -f etc/systemd/network/eth0.network etc/ssh/ssh_host_* var/lib/systemd/{random-seed,credential.secret}
  [[ -L var/lib/dbus/machine-id ]] || rm -f var/lib/dbus/machine-id
  find var/log -type f -exec truncate -s 0 {} +

  # What is mounted here now has other owners and modes than the folders below it.
  fresh=$(mktemp -d /run/helper-container.XXXXXX)
  mkdir -m 755 "$fresh"/{dev,proc,run,sys,etc}
  mkdir -m 1777 "$fresh/tmp"
  install -m 444 /dev/null "$fresh/etc/machine-id"
} >&2

# Services go on writing to some of these.
own=(dev proc run sys tmp lost+found etc/machine-id var/lib/helper-container 'var/tmp/*' 'var/log/journal/*')
own+=('var/lib/dhcp/*' 'var/lib/dhcpcd/*' 'var/lib/systemd/timers/*' 'var/lib/systemd/network/*' 'var/spool/postfix/etc/*')
# 1 says that a file changed while it was read.
tar -cf - --numeric-owner --sparse --xattrs --xattrs-include='security.capability' --acls --one-file-system \
  --warning=no-file-ignored --anchored "${own[@]/#/--exclude=./}" . -C "$fresh" dev proc run sys tmp etc/machine-id || (($? == 1))
