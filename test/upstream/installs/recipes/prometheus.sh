# shellcheck shell=bash
unpack_debian prometheus
install -D -t prometheus debian/usr/bin/prometheus debian/etc/prometheus/prometheus.yml
make_tarball prometheus
