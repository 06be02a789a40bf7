import * as z from "zod";
import { ExitCode, HelperError } from "../../errors";
import { command, type Shell } from "../../ssh";
import { linesOf, parsePvesh, runBatch } from "../batch";
import { pveshGet } from "../node/node-facts";
import { listContent } from "./storage";

export interface TemplateWish {
  os: string;
  version: string;
  architecture: string;
  /** A file name, which then alone decides. */
  file?: string;
}

// Such as debian-13-standard_, centos-9-stream-default_, archlinux-base_ and gentoo-current-openrc_.
const TEMPLATE_NAME =
  /(?:^|\/)([a-z]+)-([^/_-]+(?:-stream)?)(?:-(?:standard|default|openrc))?_[^/]*_([a-z0-9]+)\.tar\.(?:zst|xz|gz)$/;
const DOWNLOAD_SECONDS = 3600;

const fileOf = (name: string): string => name.replace(/.*\//, "");

/** The newest of these file names or volume IDs that fits. Numbers compare as numbers: 12.12 is newer than 12.7. */
export function newestTemplate(names: readonly string[], wish: TemplateWish): string | undefined {
  return names
    .filter((name) => {
      if (wish.file !== undefined) return fileOf(name) === wish.file;
      const [, os, version = "", architecture] = TEMPLATE_NAME.exec(name) ?? [];
      return (
        os === wish.os &&
        [wish.version, `${wish.version}-stream`].includes(version) &&
        architecture === wish.architecture
      );
    })
    .sort((a, b) => fileOf(a).localeCompare(fileOf(b), "en", { numeric: true }))
    .at(-1);
}

/** Fetches the newest fitting template of Proxmox's index, and gives its volume ID. */
export async function downloadTemplate(
  shell: Shell,
  node: string,
  storage: string,
  wish: TemplateWish,
): Promise<string> {
  const label = "list the templates on offer";
  // Superseded builds leave the server, so an old index would name files that are gone.
  const { index } = await runBatch(shell, label, {
    index: `timeout 30 pveam update || echo "update failed"; ${pveshGet(`/nodes/${node}/aplinfo`)}`,
  });
  const offered = parsePvesh(label, index, z.array(z.object({ template: z.string() }))).map(({ template }) => template);
  const file = newestTemplate(offered, wish);
  // pveam exits 0 after a failed update.
  if (file === undefined && /^update failed/m.test(index.text)) {
    const problem = `Node ${node} could not fetch Proxmox's list of templates, and knows none ${wish.file ? `named ${wish.file}` : `for ${wish.os} ${wish.version}`}.`;
    throw new HelperError(ExitCode.templateDownload, problem, {
      phase: "template",
      logTail: linesOf(index.text).filter((line) => !line.startsWith("[")),
      remedy: `Check the node's DNS and way to the internet; its /var/log/pveam.log has the cause. Or put a template on storage "${storage}" yourself.`,
    });
  }
  if (file === undefined) throw noTemplate(offered, wish);

  const download = command("pveam", "download", storage, file);
  // Captured on the node: a task whose reader has gone would be aborted.
  const script = `output=$(${download} 2>&1); tail -n 10 <<<"$output"`;
  const { stdout, stderr } = await shell.run(script, { label: download, timeoutSeconds: DOWNLOAD_SECONDS });
  const volume = `${storage}:vztmpl/${file}`;
  // pveam exits 0 after a failed download.
  if ((await listContent(shell, node, [storage])).some(({ volid }) => volid === volume)) return volume;
  throw new HelperError(ExitCode.templateDownload, `Node ${node} could not download the template ${file}.`, {
    phase: "template",
    logTail: linesOf(stdout + stderr),
    remedy: `Check the node's way to the internet, or put a template on storage "${storage}" yourself.`,
  });
}

function noTemplate(offered: readonly string[], { os, version, architecture, file }: TemplateWish): HelperError {
  if (file !== undefined) {
    return new HelperError(ExitCode.noTemplate, `Neither the node nor Proxmox's index has the template ${file}.`, {
      phase: "template",
      remedy:
        "Upload it, or correct `template`. On the node, `pveam list STORAGE` and `pveam available` list the names.",
    });
  }
  const choices = offered.flatMap((name) => {
    const match = TEMPLATE_NAME.exec(name);
    return match?.[3] === architecture ? [`${match[1]} ${match[2]}`] : [];
  });
  return new HelperError(ExitCode.noTemplate, `Proxmox offers no template for ${os} ${version} on ${architecture}.`, {
    phase: "template",
    remedy: `Set \`os\` and \`version\` to one of: ${[...new Set(choices)].sort().join(", ") || "none on offer"}.`,
  });
}
