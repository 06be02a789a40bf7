# shellcheck shell=bash
unpack_debian prometheus-alertmanager
install -D -t alertmanager debian/usr/bin/prometheus-alertmanager debian/usr/share/prometheus/alertmanager/*.tmpl
# The vendor's build has its templates built in, and Debian's reads them from /usr/share.
put alertmanager/alertmanager 755 <<'END'
#!/bin/sh
install -D -t /usr/share/prometheus/alertmanager "${0%/*}"/*.tmpl
exec "${0%/*}/prometheus-alertmanager" "$@"
END
echo '{ route: { receiver: nobody }, receivers: [{ name: nobody }] }' >alertmanager/alertmanager.yml
make_tarball alertmanager
