# shellcheck shell=bash
unpack_debian victoria-metrics
mv debian/usr/bin/victoria-metrics victoria-metrics-prod
make_tarball victoria-metrics-prod
