# shellcheck shell=bash
# The upgrade with which each of upstream's installers begins.
set -euo pipefail
export DEBIAN_FRONTEND=noninteractive
apt-get -o Acquire::Retries=2 -o APT::Update::Error-Mode=any update
apt-get -y -o DPkg::Lock::Timeout=300 -o Dpkg::Use-Pty=0 -o Dpkg::Options::=--force-confold dist-upgrade
apt-get clean
