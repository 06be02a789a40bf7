# shellcheck shell=bash
unpack_debian prometheus-blackbox-exporter
install -D -t blackbox debian/usr/bin/prometheus-blackbox-exporter debian/etc/prometheus/blackbox.yml
# The vendor's build looks for its configuration in the working directory, and Debian's in /etc.
put blackbox/blackbox_exporter 755 <<'END'
#!/bin/sh
exec "${0%/*}/prometheus-blackbox-exporter" --config.file=blackbox.yml "$@"
END
make_tarball blackbox
