# shellcheck shell=bash
# The release is one file that Python runs. This one is a zip of the wheels, which it unpacks first.
download_wheels "copyparty==$VERSION"
for wheel in *.whl; do unzip -q -o "$wheel" -d program; done
put program/__main__.py <<'END'
import sys, tempfile, zipfile
folder = tempfile.mkdtemp()
zipfile.ZipFile(sys.path[0]).extractall(folder)
sys.path[0] = folder
from copyparty.__main__ import main
main()
END
(cd program && zip -q -r -1 ../program.zip .)
mv program.zip "$OUT"
