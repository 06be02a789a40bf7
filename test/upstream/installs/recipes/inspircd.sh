# shellcheck shell=bash
template_apt download inspircd
reissue "$PWD"/*.deb "$OUT" "+$VERSION"
