# shellcheck shell=bash
dummy_program root/usr/sbin/mysqld 3306
unit root/lib/systemd/system/mysql.service /usr/sbin/mysqld
make_deb root mysql-community-server
