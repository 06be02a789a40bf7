# shellcheck shell=sh
# app_log LINES [follow]: prints the log of the services that are no part of the system itself.
# An app has no list of its services, and they may come from its installer, from packages or from steps.

SYSTEM='systemd-.*|.*getty.*|user@.*|user-runtime-dir@.*|dbus.*|cron|ssh|sshd.*|ssh@.*|regenerate.*ssh.*|postfix.*|rsyslog|syslog'
SYSTEM="$SYSTEM|networking|ifup.*|dhcpcd.*|networkd-.*|apparmor|apt-daily.*|dpkg-db-backup|e2scrub.*|fstrim|logrotate|man-db"
SYSTEM="$SYSTEM|modprobe@.*|kmod.*|ldconfig|polkit|rc-local|console-setup|keyboard-setup|setvtrgb|dmesg|remote-fs|wtmpdb.*"
SYSTEM="$SYSTEM|unattended-upgrades|ua-.*|ubuntu-advantage|motd-news|plymouth.*|uuidd|nftables|ufw|accounts-daemon"

app_services() {
  {
    systemctl list-unit-files --type=service --state=enabled --no-legend
    systemctl list-units --type=service --state=active,activating,failed --plain --no-legend
    find /etc/systemd/system -maxdepth 1 -type f -name '*.service' | sed 's|.*/||'
  } 2>/dev/null | sed -e 's/ .*//' -e 's/@\.service$/@*.service/' | grep -vxE "($SYSTEM)\.service" | sort -u
}

# Runs a command until standard input ends, which it does when the user's side goes away.
while_attached() {
  exec 3<&0
  "$@" &
  reader=$!
  { cat >/dev/null && kill "$reader"; } <&3 >/dev/null 2>&1 &
  watcher=$!
  wait "$reader"
  status=$?
  kill "$watcher" 2>/dev/null
  return "$status"
}

app_log() {
  lines=$1 follow=${2:-}
  if command -v journalctl >/dev/null; then
    set -f -- journalctl --no-pager --quiet --lines "$lines" ${follow:+--follow}
    services=$(app_services | tr '\n' ' ')
    for service in $services; do set -- "$@" "--unit=$service"; done
    if [ -n "$services" ]; then echo "--- The journal of ${services% } ---"; else echo "--- No service is the app's, so this is the whole journal ---"; fi >&2
  else
    # OpenRC has no journal.
    set -- tail -v -n "$lines" ${follow:+-F}
    for file in /var/log/messages /var/log/*.log /var/log/*.err /var/log/*/*.log; do
      if [ -f "$file" ] && [ "$file" != /var/log/apk.log ]; then set -- "$@" "$file" && has_files=yes; fi
    done
    [ -n "${has_files:-}" ] || { echo "The container has no journal, and no log in /var/log." >&2; return 66; }
  fi
  if [ -n "$follow" ]; then while_attached "$@"; else "$@" </dev/null; fi
}
