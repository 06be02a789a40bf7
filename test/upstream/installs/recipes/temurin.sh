# shellcheck shell=bash
# Debian's OpenJDK under Temurin's name and path.
mkdir -p root/usr/lib/jvm
ln -s java-21-openjdk-amd64 root/usr/lib/jvm/temurin-21-jdk-amd64
make_deb root temurin-21-jdk openjdk-21-jre-headless
