# shellcheck shell=bash
unpack_debian prometheus-nextcloud-exporter
install -D debian/usr/bin/prometheus-nextcloud-exporter root/usr/bin/nextcloud-exporter
make_deb root nextcloud-exporter
