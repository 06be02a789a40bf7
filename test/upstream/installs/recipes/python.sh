# shellcheck shell=bash
# Debian's Python, laid out as the builds that uv downloads are.
unpack_debian python3.13-minimal libpython3.13-minimal libpython3.13-stdlib
mv debian/usr python
ln -s python3.13 python/bin/python3
ln -s python3.13 python/bin/python
rm python/lib/python3.13/sitecustomize.py
make_tarball python
