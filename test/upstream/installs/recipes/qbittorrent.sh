# shellcheck shell=bash
# The release is one static file. This one unpacks Debian's build and its libraries, and then runs that.
download_with_dependencies packages qbittorrent-nox
for file in packages/*.deb; do dpkg-deb --extract "$file" debian; done
put "$OUT" 755 <<'END'
#!/bin/sh
tail -n +5 "$0" | tar -x --one-top-level=/run/qbittorrent || exit
export LD_LIBRARY_PATH=/run/qbittorrent/lib/x86_64-linux-gnu:/run/qbittorrent/lib/x86_64-linux-gnu/libproxy
QT_PLUGIN_PATH=/run/qbittorrent/lib/x86_64-linux-gnu/qt6/plugins exec /run/qbittorrent/bin/qbittorrent-nox "$@"
END
tar -c -C debian/usr bin lib >>"$OUT"
