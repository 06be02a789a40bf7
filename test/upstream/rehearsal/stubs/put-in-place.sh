# Turns a throw-away copy of the container into the stage. The other files of this folder are in /run/stubs.
set -e
cd /run/stubs
install any-program.sh /usr/bin/any-program
install appear.so /usr/lib/appear.so
install -m 644 shell.sh /usr/lib/rehearsal.sh
mkdir -p /var/lib/rehearsed
for name in curl wget; do install curl.sh "/usr/bin/$name"; done
ln -sf bash /usr/bin/sh

# The releases' "zip" files are tar files.
cat >/usr/bin/unzip <<'END'
#!/bin/bash
while (($#)); do case $1 in -d) folder=$2 && shift ;; -o/*) folder=${1#-o} ;; *.zip | *.7z) file=$1 ;; esac; shift; done
mkdir -p "${folder:=.}" && tar -xf "$file" -C "$folder" || true
END
ln -s unzip /usr/bin/7z
mv /usr/bin/getent /usr/bin/real-getent
printf '#!/bin/bash\nif [[ $1 == *hosts* ]]; then echo "192.0.2.9 $2"; else real-getent "$@"; fi\n' >/usr/bin/getent
chmod +x /usr/bin/{unzip,getent}

for name in apt apt-{get,cache,mark} dpkg-{reconfigure,deb} setcap debconf-set-selections gpg python3 ssh-keygen update-* locale-gen \
  systemctl systemd-{tmpfiles,run} journalctl loginctl timedatectl service crontab sysctl mount ping \
  sudo su runuser {add,del}{user,group} {user,group}{add,mod,del} passwd chpasswd chsh; do
  for folder in /usr/bin /usr/sbin; do
    for program in $folder/$name; do [[ ! -e $program ]] || ln -sf /usr/bin/any-program "$program"; done
  done
done
# Scripts look for these before they use them.
for name in docker pnpm psql; do ln -s any-program "/usr/bin/$name"; done
# Scripts ask these for the architecture and for passwords.
for keep in dpkg:--print-architecture openssl:rand; do
  name=${keep%:*}
  mv "/usr/bin/$name" "/usr/bin/real-$name"
  printf '#!/bin/bash\nif [[ $1 == %s ]]; then exec real-%s "$@"; fi\nexec any-program "$@"\n' "${keep#*:}" "$name" >"/usr/bin/$name"
  chmod +x "/usr/bin/$name"
done
echo /usr/lib/appear.so >/etc/ld.so.preload
