#!/bin/bash
# Stands for curl and wget. Every repository has every tag; its latest is /run/latest. GitHub's API answers /run/status.
trap "" PIPE
url="" output="" headers=/dev/null format="" fails=no
if [[ $0 == *wget ]]; then output=by-name fails=yes; fi
while (($#)); do
  case ${0##*/}:$1 in
  curl:-D) headers=$2 && shift ;;
  curl:-w | curl:--write-out) format=$2 && shift ;;
  curl:--output | curl:-o | curl:-[a-zA-Z#]*o | wget:-O | wget:-[a-z]*O) output=$2 && shift ;;
  wget:-*O-) output=- ;;
  curl:-O* | curl:-[a-zA-Z]*O*) output=by-name ;;
  *:*://*) url=$1 ;;
  esac
  if [[ $1 =~ ^(-[a-zA-Z]*f|--fail) ]]; then fails=yes; fi
  shift
done
path=${url%%\?*}
if [[ $output == by-name ]]; then output=${path##*/}; fi
exec 3>&1
if [[ ${output:--} != - ]]; then exec >"$output"; fi

release() { # REPO TAG
  local asset=${pattern//\*/x} link=https://assets.example/$1/download/$2
  if [[ $pattern == *\* ]]; then asset+=.tar.gz; fi
  if [[ $asset =~ (.*x)(zip|tar\..z)$ && $pattern == *"*${BASH_REMATCH[2]}" ]]; then asset=${BASH_REMATCH[1]}.${BASH_REMATCH[2]}; fi
  local assets="[{\"name\":\"$asset\",\"url\":\"$link/$asset\",\"browser_download_url\":\"$link/$asset\"},
    {\"name\":\"app_amd64.deb\",\"url\":\"$link/app_amd64.deb\",\"browser_download_url\":\"$link/app_amd64.deb\"}]"
  if [[ $url == */api/v4/* ]]; then assets="{\"links\":$assets}"; fi
  printf '{\n  "tag_name": "%s",\n  "name": "%s",\n  "ref": "refs/tags/%s",\n' "$2" "$2" "$2"
  printf '  "draft": false,\n  "prerelease": false,\n  "assets": %s\n}\n' "$assets"
}

answer_api() { # REPO REST
  local repo=${1/\%2F//} major pattern prefix
  { read -r pattern && read -r prefix; } </run/wanted
  case $2 in
  releases/latest) release "$repo" "v$(</run/latest).0.0" ;;
  releases/tags/*) release "$repo" "$(sed 's|%2F|/|g' <<<"${2#releases/tags/}")" ;;
  releases/*) release "$repo" "${2#releases/}" ;;
  *)
    echo '['
    for ((major = $(</run/latest); major > 1; major--)); do release "$repo" "${prefix:-v}$major.0.0" && echo ,; done
    release "$repo" "${prefix:-v}1.0.0"
    echo ']'
    ;;
  esac
}

# A release's files say which they are, so that the stage can tell what is installed.
download() { # [REPO TAG]
  local program=$'#!/bin/bash\nexec any-program' folder=/run/download.$$ name=release
  if (($#)); then program+=" # rehearsed-release ${1,,} $2"; fi
  if [[ $path =~ \.(tar\..*|t[gx]z|zip|7z)$ ]]; then
    # An archive that is named as Go's are holds a program with the project's name.
    if [[ $path == *_linux_* && -n $1 ]]; then name=${1##*/}; fi
    mkdir -p $folder/top && echo "$program" >"$folder/top/$name" && tar -cz --mode=755 -C $folder top
  elif (($#)); then
    echo "$program"
  else
    echo "any-program 1.0.0"
  fi
}

code=200
if [[ $url == *//api.github.com/* ]]; then code=$(</run/status) && : >/run/asked-github; fi
if ((code != 200)); then
  [[ $fails == yes ]] || echo '{"message": "API rate limit exceeded"}'
elif [[ $path == file://* ]]; then
  cat "${path#file://}" || exit 37
elif [[ $path =~ /community-scripts/[^/]+/main/(.*) && -f /run/upstream/${BASH_REMATCH[1]} ]]; then
  cat "/run/upstream/${BASH_REMATCH[1]}"
elif [[ $path =~ /repos/([^/]+/[^/]+)/(.*) || $path =~ /api/v4/projects/([^/]+)/(.*) ]]; then
  answer_api "${BASH_REMATCH[@]:1}"
elif [[ $path =~ //assets.example/(.+)/download/(.+)/[^/]+$ || $path =~ //[^/]+/(.+)/-/archive/([^/]+)/ ||
  $path =~ //[^/]+/([^/]+/[^/]+)/archive/refs/tags/(.+)\.tar\.gz$ || $path =~ //codeberg.org/(.+)/archive/(.+)\.tar\.gz$ ]]; then
  download "${BASH_REMATCH[@]:1}"
else
  download
fi
echo "HTTP/2 $code" >"$headers"
printf %s "${format//%\{http_code\}/$code}" >&3
if ((code != 200)) && [[ $fails == yes ]]; then exit 22; fi
