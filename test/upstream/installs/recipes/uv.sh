# shellcheck shell=bash
download_wheels "uv==$VERSION"
unzip -q -j ./*.whl '*/scripts/*' -d uv-x86_64-unknown-linux-gnu
make_tarball uv-x86_64-unknown-linux-gnu
