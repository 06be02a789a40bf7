#!/bin/bash
# Stands for every program that is missing, or that would need the network or a running system. It succeeds.

# Any of them might be pm2, which saves its environment and names a unit after USER.
[[ -n ${USER:-} ]] || echo "USER is not set" >>/run/faults
mapfile -d '' environment </proc/self/environ
for entry in "${environment[@]}"; do
  if [[ ${entry,,} == *helper[_-]* ]]; then echo "a program inherits ${entry%%=*}" >>/run/faults; fi
done

# A package that was downloaded stays, as it would once installed.
for file; do
  if [[ $file == *.deb && -f $file && $(<"$file") =~ rehearsed-release\ ([^ ]+) ]]; then
    echo "$(<"$file")" >"/var/lib/rehearsed/${BASH_REMATCH[1]//\//_}"
  fi
done

if [[ -p /dev/stdin ]]; then head -c 1M >/dev/null; fi
trap "" PIPE
echo 1.0.0 2>/dev/null || true
