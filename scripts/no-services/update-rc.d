#!/bin/sh
# On the PATH of the packages that set-up installs, so that they enable no service.
[ "$2" != defaults ] || set -- "$1" defaults-disabled
exec /usr/sbin/update-rc.d "$@"
