# shellcheck shell=bash
unpack_debian victoria-metrics
mv debian/usr/bin/vmagent vmagent-prod
make_tarball vmagent-prod
