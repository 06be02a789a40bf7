# Runs standard input in a throw-away copy of this container, as the first process of new namespaces.
# Arguments: the folder that takes what changes, then those of earlier runs to start from, the latest first.
set -e
changes=$1
mkdir -p "$changes" "$changes.work"
mount -t tmpfs stage /mnt
mkdir /mnt/{container,root}
mount --bind / /mnt/container
below=$(IFS=: && shift && echo "$*${1:+:}")
mount -t overlay stage -o "lowerdir=$below/mnt/container,upperdir=$changes,workdir=$changes.work,userxattr" /mnt/root
mount --rbind /dev /mnt/root/dev
mount --rbind /sys /mnt/root/sys
mount -t proc proc /mnt/root/proc
mount -t tmpfs run /mnt/root/run
# Some installers ask other questions on other processors.
printf 'vendor_id\t: GenuineIntel\nflags\t\t: avx avx2 sse4_2\n' >/mnt/cpuinfo
mount --bind /mnt/cpuinfo /mnt/root/proc/cpuinfo
cat >/mnt/root/run/scene

status=0
chroot /mnt/root bash /run/scene </dev/null 2>&1 || status=$?

echo
echo "[STAGE] exit $status"
[[ ! -e /mnt/root/run/asked-github ]] || echo "[STAGE] askedGitHub yes"
[[ ! -e /mnt/root/run/faults ]] || sort -u /mnt/root/run/faults | sed 's/^/[STAGE] fault /'
for layer; do (cd "$layer" && grep -rlsZ -D skip '# rehearsed-release' opt usr/{bin,lib,share,local/bin} var root home etc srv || true); done |
  (cd /mnt/root && xargs -0r grep -ahs '^exec any-program # rehearsed-release' || true) | sed 's/.*rehearsed-release/[STAGE] release/' | sort -u
