# shellcheck shell=bash
# Debian's own unit may not use port 80, which the vendor's does.
unpack_debian ntfy
install -D debian/usr/bin/ntfy root/usr/bin/ntfy
echo 'listen-http: ":80"' | put root/etc/ntfy/server.yml
unit root/usr/lib/systemd/system/ntfy.service '/usr/bin/ntfy serve'
make_deb root ntfy libsqlite3-0
