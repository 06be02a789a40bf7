#!/bin/bash
# Process 1 of a node, in fresh namespaces. Usage: boot.sh LAB_FOLDER NAME ADDRESS
set -euo pipefail
umask 022
lab=$1 name=$2 address=$3
disk=$lab/nodes/$name/disk

# LXC puts its containers beside process 1's cgroup if that is called init.scope.
mkdir "$lab/cgroup/$name/init.scope"
read -r outer_pid _ </proc/self/stat
echo 0 >"$lab/cgroup/$name/init.scope/cgroup.procs"

# The node's files are this machine's under an overlay, so that no write reaches the machine.
mkdir -p "$disk"
mount -t tmpfs -o mode=755 tmpfs "$disk"
mkdir "$disk"/{root,upper,work}
mount -t overlay -o "lowerdir=/,upperdir=$disk/upper,workdir=$disk/work" node "$disk/root"
cd "$disk/root"
for folder in dev home mnt root run srv tmp var/lib/lxc var/log var/tmp etc/sudoers.d etc/lxc etc/pve var/lib/vz; do
  mkdir -p $folder
  mount -t tmpfs -o mode=755 tmpfs $folder
done
mkdir -p dev/{pts,shm,net} run/{empty,lab,sshd,whole-sys,lock/lxc,lock/pve-manager} root/.ssh
chmod 1777 tmp var/tmp dev/shm run/lock
chmod 700 root
for device in null:1:3 zero:1:5 full:1:7 random:1:8 urandom:1:9 tty:5:0 fuse:10:229 net/tun:10:200; do
  IFS=: read -r file major minor <<<"$device"
  mknod -m 666 "dev/$file" c "$major" "$minor"
done
mount -t devpts -o newinstance,ptmxmode=666,mode=620,gid=5 devpts dev/pts
ln -s pts/ptmx /proc/self/fd dev/
ln -s fd/0 dev/stdin
ln -s fd/1 dev/stdout
ln -s fd/2 dev/stderr
mount -t proc proc proc
mount -t sysfs sysfs sys
# Files are laid over parts of /sys, and an unprivileged container may mount a sysfs only while a whole one is in sight.
mount -t sysfs sysfs run/whole-sys
mount -t cgroup2 cgroup2 sys/fs/cgroup
mount --bind "$lab" run/lab
for part in cgroup code node storage template; do mount --bind "$lab/$part" run/lab/$part; done
mkdir .old
pivot_root . .old
umount --lazy /.old
rmdir /.old
lab=/run/lab

# Of /etc/pve only `local`, `lxc` and `.members` differ between the nodes.
for folder in nodes firewall ha priv sdn; do
  mkdir /etc/pve/$folder
  mount --bind $lab/pve/$folder /etc/pve/$folder
done
mount --bind --make-private "$lab/storage/$name/local" /var/lib/vz
ln -s $lab/pve/{.vmlist,storage.cfg,datacenter.cfg,user.cfg,jobs.cfg,vzdump.cron,replication.cfg,pve-root-ca.pem} /etc/pve/
ln -s "$lab/nodes/$name/members" /etc/pve/.members
ln -s "nodes/$name" /etc/pve/local
ln -s "nodes/$name/lxc" "nodes/$name/qemu-server" /etc/pve/
chown root:www-data /etc/pve
chmod 750 /etc/pve
for tool in sbin/{pct,pvesm,pveum,ha-manager,zfs} bin/{pvesh,pveam,pvesr,pveversion,vzdump}; do
  install -m 755 $lab/code/node/stand-in.sh /usr/$tool
done

ln -sf $lab/packages /var/lib/dpkg/updates/0000

# A Proxmox node has neither Node nor jq.
rm -f /usr/{,local/}bin/{node,nodejs,jq} /etc/{hostname,hosts,resolv.conf,localtime,timezone}
hostname "$name"
echo "$name" >/etc/hostname
printf '%s\n' "127.0.0.1 localhost" "$address $name.lab.test $name" >/etc/hosts
printf '%s\n' "search lab.test" "nameserver 192.0.2.1" >/etc/resolv.conf
ln -s /usr/share/zoneinfo/Etc/UTC /etc/localtime
echo Etc/UTC >/etc/timezone
echo root:100000:65536 | tee /etc/subuid >/etc/subgid

sed -i -E '/^(root|admin|visitor):/d' /etc/passwd /etc/shadow
hash=$(openssl passwd -6 -in $lab/keys/password)
for account in root:0:/root admin:60001:/home/admin visitor:60002:/home/visitor; do
  IFS=: read -r user id folder <<<"$account"
  echo "$user:x:$id:$id::$folder:/bin/bash" >>/etc/passwd
  echo "$user:$hash:20000:0:99999:7:::" >>/etc/shadow
  install -D -m 600 $lab/keys/client.pub "$folder/.ssh/authorized_keys"
  chown -R "$id:$id" "$folder"
done
printf '%s\n' 'Defaults env_reset, secure_path="/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"' \
  'root ALL=(ALL:ALL) ALL' 'admin ALL=(ALL:ALL) NOPASSWD: ALL' '@includedir /etc/sudoers.d' >/etc/sudoers
install -m 600 $lab/keys/cluster /root/.ssh/id_ed25519
cat $lab/keys/cluster.pub >>/root/.ssh/authorized_keys

cat >/etc/ssh/sshd_config <<END
HostKey $lab/keys/$name
PermitRootLogin yes
KbdInteractiveAuthentication no
AcceptEnv LANG LC_*
LogLevel VERBOSE
Subsystem sftp /usr/lib/openssh/sftp-server
ForceCommand exec $lab/code/node/ssh-session.sh
END
ip link set lo up
/usr/sbin/sshd -E "$lab/logs/sshd-$name"

# The HA manager runs only while there are services. `read` waits without starting a process.
mkfifo /run/never
while read -rt 0.3 <>/run/never || :; do
  [[ ! -s /etc/pve/ha/resources.cfg ]] || $lab/node $lab/code/node/ha-daemon.js || :
done &>>"$lab/logs/ha-$name" &

echo "$outer_pid" >"$lab/nodes/$name/pid"
# Waiting, bash reaps the orphans.
while :; do sleep infinity & wait $! || :; done
