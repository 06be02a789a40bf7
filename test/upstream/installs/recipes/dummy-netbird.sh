# shellcheck shell=bash
# It takes one key, and quotes any other.
put root/usr/bin/netbird 755 <<'END'
#!/bin/bash
case $1 in
status) systemctl -q is-active netbird && { cat /etc/netbird-login 2>/dev/null || echo "Daemon status: NeedsLogin"; } ;;
up)
  [[ $2 == --setup-key-file && $(<"$3") =~ ^key-k{24}$ ]] || { echo "invalid key $(<"$3")" && exit 1; }
  echo "Management: Connected to $5" >/etc/netbird-login
  ;;
esac
END
unit root/usr/lib/systemd/system/netbird.service '/usr/bin/sleep infinity'
make_deb root netbird
