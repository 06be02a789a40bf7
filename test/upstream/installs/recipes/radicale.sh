# shellcheck shell=bash
pip_download --no-deps --no-binary=radicale "radicale==$VERSION"
tar -xf ./*.tar.gz --no-same-owner
# uv resolves every extra for every Python that a project allows, which would take much of PyPI.
sed -i -e 's/^requires-python = .*/requires-python = "==3.13.*"/' \
  -e '/^\[project.optional-dependencies\]/,/^\[project.scripts\]/{/^\[project.scripts\]/!d}' "radicale-$VERSION/pyproject.toml"
make_tarball "radicale-$VERSION"
