# shellcheck shell=bash
echo '#!/bin/sh' | put root/usr/bin/mysql 755
make_deb root mysql-community-client
