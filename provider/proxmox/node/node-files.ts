import { ExitCode, HelperError } from "../../errors";
import { command, type Shell } from "../../ssh";
import { linesOf, runBatch } from "../batch";
import type { NodeCommand } from "../commands/node-command";

export interface NodeNeeds {
  /** Paths that must exist, each with what it is for. A `folder` is one to bind, which may also be a block device. */
  paths: { path: string; purpose: string; kind?: "folder" | "device" }[];
  sysctl?: { name: string; minimum: number };
}

/** Prints the mount point above a path that fstab or a storage has, and where nothing is mounted now. */
const ABSENT_SHARE = `absent_share() {
  local point
  while IFS= read -r point; do
    point=$(printf %b "\${point%/}")
    if [[ $point == /?* && $1/ == "$point"/* ]] && ! findmnt -M "$point" >/dev/null; then echo "$point"; return; fi
  done < <(
    awk '$1 !~ /^#/ { print $2 }' /etc/fstab 2>/dev/null
    awk 'function flush() { if (isMount) print (path ? path : "/mnt/pve/" name) }
      /^[a-z]/ { flush(); name = $2; path = ""; isMount = $1 ~ /^(nfs|cifs|cephfs|glusterfs):/ }
      $1 == "path" { path = $2 }
      $1 == "is_mountpoint" { if ($2 ~ /^\\//) print $2; else isMount = $2 !~ /^(0|no|off|false)$/ }
      END { flush() }' /etc/pve/storage.cfg 2>/dev/null
  )
  return 1
}`;

/** Prints a path's number, and what is wrong with it if it exists. Proxmox binds no path that has a link in it. */
const CHECK_PATH = `check() {
  if [ "$3" = folder ] && share=$(absent_share "$2"); then echo "$1 down $share"
  elif [ ! -e "$2" ]; then echo "$1"
  elif [ "$3" = device ]; then [ -c "$2" ] || [ -b "$2" ] || echo "$1 is no device"
  elif [ "$3" != folder ] || [[ $2 == /dev/* && -b $2 ]]; then :
  elif [ ! -d "$2" ]; then echo "$1 is no folder"
  elif [ "$(realpath "$2")" != "$2" ]; then echo "$1 goes through a symbolic link. Its real path is $(realpath "$2")"
  fi
}`;

/** Names everything that is missing in one error, and changes nothing. */
export async function requireOnNode(shell: Shell, node: string, { paths, sysctl }: NodeNeeds): Promise<void> {
  if (paths.length === 0 && !sysctl) return;
  const replies = await runBatch(shell, `look for files on node ${node}`, {
    missing: [
      ABSENT_SHARE,
      CHECK_PATH,
      ...paths.map(({ path, kind = "" }, index) => command("check", String(index), path, kind)),
    ].join("\n"),
    value: sysctl ? command("cat", `/proc/sys/${sysctl.name.replaceAll(".", "/")}`) : ":",
  });
  const [, place, share] = /^(\d+) down (.*)$/m.exec(replies.missing.text) ?? [];
  const bound = paths[Number(place)];
  if (bound) {
    const problem = `${bound.path} (${bound.purpose}) lies in ${share}, which is not mounted on node ${node}.`;
    throw new HelperError(
      ExitCode.storageOffline,
      `${problem} What the container wrote would land on the node's own disk.`,
      {
        phase: "preflight",
        remedy: `Mount ${share}, or bring its storage back. If it is no longer to be a mount, take it out of /etc/fstab or the storages.`,
      },
    );
  }
  const missing = paths.filter((_, index) => linesOf(replies.missing.text).includes(String(index)));
  if (missing.length > 0) {
    const list = missing.map(({ path, purpose }) => `\n  ${path} (${purpose})`).join("");
    const onlyDevices = missing.every(({ path }) => path.startsWith("/dev/"));
    throw new HelperError(
      onlyDevices ? ExitCode.hardwareMissing : ExitCode.missingInput,
      `Node ${node} lacks these paths:${list}`,
      {
        phase: "preflight",
        remedy: "Plug the device in or create the folder on the node, or correct the path.",
      },
    );
  }
  const unfit = linesOf(replies.missing.text).flatMap((line) => {
    const [, index, why] = /^(\d+) (.*)/.exec(line) ?? [];
    const need = paths[Number(index)];
    return need ? [`\n  ${need.path} (${need.purpose}) ${why}`] : [];
  });
  if (unfit.length > 0) {
    throw new HelperError(ExitCode.invalidInput, `Proxmox cannot use these paths of node ${node}:${unfit.join("")}`, {
      phase: "preflight",
      remedy: "Correct them in the program. To share one file, bind the folder that it is in.",
    });
  }
  if (sysctl && !(Number(replies.value.text) >= sysctl.minimum)) {
    const setting = `${sysctl.name}=${sysctl.minimum}`;
    throw new HelperError(
      ExitCode.systemFault,
      `The app needs ${setting} or more, and node ${node} has ${replies.value.text.trim()}.`,
      {
        phase: "preflight",
        remedy: `It affects the whole node, so set it there yourself: echo ${setting} >/etc/sysctl.d/90-${sysctl.name}.conf && sysctl --system`,
      },
    );
  }
}

/** What a container may inherit from its node. */
export async function readHostFiles(shell: Shell): Promise<{ timezone: string; authorities: Record<string, string> }> {
  const replies = await runBatch(shell, "read the node's time zone and certificates", {
    timezone: "readlink /etc/localtime",
    authorities: `for file in /usr/local/share/ca-certificates/*.crt; do
  if [ -f "$file" ]; then echo "$(base64 -w0 "$file") \${file##*/}"; fi
done`,
  });
  const authorities = linesOf(replies.authorities.text).map((line) => {
    const [content = "", ...name] = line.split(" ");
    return [name.join(" "), Buffer.from(content, "base64").toString()] as const;
  });
  return {
    timezone: /zoneinfo\/(\S+)/.exec(replies.timezone.text)?.[1] ?? "UTC",
    authorities: Object.fromEntries(authorities),
  };
}

/** Those of the addresses that answer a ping from the node. */
export async function answeringAddresses(shell: Shell, addresses: readonly string[]): Promise<Set<string>> {
  const pings = addresses.map((address) => [address, command("ping", "-c", "1", "-W", "1", "-q", address)] as const);
  const replies = await runBatch(shell, "ping addresses of the range", Object.fromEntries(pings));
  return new Set(addresses.filter((address) => replies[address]?.status === 0));
}

export const postInstallLog = (ctid: number): string => `/var/log/community-scripts/post-install-${ctid}.log`;

/** The user's hook, run as upstream runs it. */
export function postInstallCommand(ctid: number, path: string, env: Record<string, string>): NodeCommand {
  const log = postInstallLog(ctid);
  const variables = Object.entries(env).map(([name, value]) => `${name}=${value}`);
  const script = `mkdir -p "$(dirname ${log})" && install -m 600 /dev/null ${log} &&
${command("env", ...variables, "bash", "--", path)} >${log} 2>&1`;
  return { label: `post-install hook ${path}`, script, phase: "install" };
}
