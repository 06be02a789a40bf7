#!/bin/bash
# Adds packages, and all they need on top of the template, to the lab's flat apt repository.
# Usage: fetch-packages.sh TEMPLATE_FOLDER PACKAGE...
set -euo pipefail
umask 022
cd "$1"
shift
mkdir -p apt/lists/partial apt/empty repository/partial repository/fetched

apt=(apt-get -qq -o APT::Sandbox::User=root -o Acquire::Languages=none
  -o "Dir::State=$PWD/apt" -o "Dir::State::status=$PWD/privileged/var/lib/dpkg/status"
  -o "Dir::Cache=$PWD/apt" -o "Dir::Cache::archives=$PWD/repository"
  -o "Dir::Etc::SourceList=$PWD/mirror.list" -o "Dir::Etc::SourceParts=$PWD/apt/empty"
  -o "Dir::Etc::PreferencesParts=$PWD/apt/empty" -o "Dir::Etc::TrustedParts=$PWD/privileged/etc/apt/trusted.gpg.d")
# Debian's container images empty their package cache in a hook, which is none of this repository's business.
echo '#clear APT::Update::Post-Invoke; #clear APT::Update::Post-Invoke-Success;' >apt/no-hooks.conf
"${apt[@]}" -c apt/no-hooks.conf update
"${apt[@]}" install --yes --download-only --no-install-recommends -- "$@"

cd repository
dpkg-scanpackages . >Packages.new 2>/dev/null
mv Packages.new Packages
(cd fetched && touch -- "$@")
