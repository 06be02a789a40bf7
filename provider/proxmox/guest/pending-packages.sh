# shellcheck shell=sh
# Prints "pending ALL SECURITY" for the packages that have an upgrade, or "unknown REASON".
# The lists are fetched into a scratch folder, so the container's own stay as they are.

count_apt() {
  work=$(mktemp -d /var/tmp/helper-container.XXXXXX) || { echo "unknown full"; return; }
  trap 'rm -rf "$work"' EXIT
  trap 'exit 143' HUP PIPE TERM
  chmod 755 "$work"
  mkdir -p "$work/lists/partial" "$work/cache/archives/partial"
  cat >"$work/apt.conf" <<END
#clear APT::Update::Pre-Invoke;
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
APT::Update::Error-Mode "any";
Acquire::GzipIndexes "true";
Acquire::Languages "none";
Acquire::Retries "0";
Acquire::http::Timeout "15";
Debug::NoLocking "true";
Dir::Cache "$work/cache";
Dir::Cache::pkgcache "";
Dir::Cache::srcpkgcache "";
Dir::Log "$work";
Dir::State::Lists "$work/lists";
END
  timeout 60 apt-get -c "$work/apt.conf" -qq update >/dev/null 2>&1 || { echo "unknown lists"; return; }
  plan=$(timeout 25 apt-get -c "$work/apt.conf" -s upgrade --with-new-pkgs 2>/dev/null) || { echo "unknown broken"; return; }
  # One that is not installed yet has no version in brackets after its name.
  echo "$plan" | awk '/^Inst [^ ]+ \[/ { all++; if (tolower($0) ~ /\(.*[-\/ ]security[\/ ,:]/) security++ }
    END { print "pending", all + 0, security + 0 }'
}

# Alpine does not mark its security fixes.
count_apk() {
  if ! plan=$(timeout 85 apk --no-cache --simulate upgrade 2>&1) || echo "$plan" | grep -q '^WARNING: \(fetching\|updating\|Ignoring\)'; then
    echo "unknown lists"
    return
  fi
  echo "$plan" | awk '/^\( *[0-9]+\/[0-9]+\) Upgrading / { all++ } END { print "pending", all + 0 }'
}

export LC_ALL=C
if command -v apt-get >/dev/null; then
  count_apt
elif command -v apk >/dev/null; then
  count_apk
else
  echo "unknown manager"
fi
