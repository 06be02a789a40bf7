# shellcheck shell=bash
# Debian's package, with the libraries that it links to copied in, and without its own configuration.
unpack_debian wordpress libjs-cropper libjs-lodash libjs-underscore php-getid3
find debian \( -lname '/*' -o -xtype l \) -delete
cp -rL debian/usr/share/wordpress wordpress
rm wordpress/wp-config.php
zip -q -r -1 "$OUT" wordpress
