# shellcheck shell=bash
# A script in the vendor's place. It leaves what upstream's installer and updater go on to use.
dummy_program root/usr/lib/pihole/server 80
unit root/etc/systemd/system/pihole-FTL.service /usr/lib/pihole/server
echo '#!/bin/sh' | put root/usr/bin/pihole-FTL 755
put root/usr/local/bin/pihole 755 <<'END'
#!/bin/sh
[ "$1" = -up ] && sed -i 's/dummy 1/dummy 2/' /usr/lib/pihole/server && systemctl restart pihole-FTL
END
mkdir -p root/etc/dnsmasq.d
put "$OUT" <<END
set -e
[ "\$1" = --unattended ]
echo $(tar -cz -C root etc usr | base64 -w0) | base64 -d | tar -xz --no-overwrite-dir -C /
systemctl enable --now pihole-FTL
END
