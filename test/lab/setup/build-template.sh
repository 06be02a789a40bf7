#!/bin/bash
# Builds a root file system for the lab's templates. Usage: build-template.sh FOLDER SUITE APT_SOURCE [PACKAGE...]
set -euo pipefail
umask 022
target=$1 suite=$2 apt_source=$3

# This machine's own Debian mirror; with none, mmdebstrap picks its default.
mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p)
packages=systemd,systemd-sysv,dbus,ifupdown,iproute2,isc-dhcp-client,locales,tzdata,ca-certificates,openssh-server
packages+=,procps,wget,cron,logrotate,iputils-ping,netbase,apt-utils,whiptail,less,python3-minimal,libpam-modules,hostname,login
# Not in Proxmox's template, but slow to add in every test that installs an app.
packages+=,gnupg2
for package in "${@:4}"; do packages+=,$package; done

mkdir -p "$target"
mmdebstrap --quiet --variant=minbase --include="$packages" --dpkgopt=force-unsafe-io \
  "$suite" "$target/privileged" ${mirror:+"$mirror"}
cd "$target/privileged"

# The mirror fills the lab's package repository; the containers know only that repository.
mv etc/apt/sources.list "$target/mirror.list"
echo "deb [trusted=yes] $apt_source" >etc/apt/sources.list
rm -f etc/ssh/ssh_host_* etc/resolv.conf var/lib/dbus/machine-id
: >etc/machine-id
chroot . localedef -i en_US -f UTF-8 en_US.UTF-8
printf '%s\n' 'initial-interval 1;' 'backoff-cutoff 2;' 'retry 2;' >>etc/dhcp/dhclient.conf

# These only cost time here, or cannot work in a container.
for unit in apt-daily.timer apt-daily-upgrade.timer dpkg-db-backup.timer fstrim.timer e2scrub_all.timer \
  e2scrub_reap.service sys-kernel-debug.mount sys-kernel-config.mount sys-kernel-tracing.mount getty-static.service \
  systemd-modules-load.service; do
  ln -sf /dev/null "etc/systemd/system/$unit"
done

# An unprivileged container's files belong to IDs from 100000 up. chown clears set-ID bits, hence the chmod.
cp -a . "$target/unprivileged"
find "$target/unprivileged" -print0 | perl -0 -MPOSIX -ne '
  chomp;
  my ($mode, $uid, $gid) = (lstat)[2, 4, 5];
  next if $uid >= 100000;
  POSIX::lchown($uid + 100000, $gid + 100000, $_) or die "$_: $!";
  chmod $mode & 07777, $_ unless -l'
