# shellcheck shell=bash
# Debian's own package sets up a database and reads another file, which the vendor's does not.
unpack_debian miniflux
install -D debian/usr/bin/miniflux root/usr/bin/miniflux
unit root/usr/lib/systemd/system/miniflux.service /usr/bin/miniflux EnvironmentFile=/etc/miniflux.conf Restart=always RestartSec=2
make_deb root miniflux
