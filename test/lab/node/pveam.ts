import fs from "node:fs";
import { changeState, readState, since, type Storage } from "../state";
import { writeAtomically } from "../system";
import { dispatch } from "./command-line";
import { contentView, TEMPLATE_BYTES, templateIndexView } from "./node-views";
import { complain, ParameterError, print, uncheckedTask } from "./output";
import { oneOf, text, type Values } from "./rules";
import { storageId } from "./schema";
import { mountPathOf, requireSpace, templateFolder, usableStorage } from "./storage";

const TOKEN = "Stands for the lab's Debian root file system.\n";

export const isToken = (file: string): boolean => fs.statSync(file).size === TOKEN.length;

/** The file is only a token: `pct create` takes the files from the lab's root file system, which costs nothing. */
export function storeTemplate(storage: Storage, name: string, node?: string): void {
  writeAtomically(`${templateFolder(storage, node)}/${name}`, TOKEN);
}

/** Exits 0 either way. */
function update(): void {
  if (!readState().indexReachable) {
    const reason = `download failed: 500 Can't connect to download.proxmox.com:80 (Temporary failure in name resolution)`;
    fs.appendFileSync("/var/log/pveam.log", `${new Date().toLocaleString("sv")} ${reason}\n`);
    return complain("update failed - see /var/log/pveam.log for details");
  }
  changeState((state) => (state.indexFetched = true));
  print("update successful");
}

function available({ section: wanted = "system" }: Values): void {
  const rows = templateIndexView().filter(({ section }) => section === wanted);
  for (const { template = "", architecture } of rows.sort((a, b) => (a.template! < b.template! ? -1 : 1))) {
    print(`${wanted.padEnd(15)} ${since("9.2.7", "manager") ? `${template.padEnd(60)} ${architecture}` : template}`);
  }
}

function list({ storage = "" }: Values): void {
  if (!usableStorage(storage).content.includes("vztmpl")) throw new Error("Storage does not support templates!");
  print(`${"NAME".padEnd(60)} ${"SIZE".padEnd(6)}`);
  for (const { volid, size } of contentView({ storage, content: "vztmpl" })) {
    print(`${String(volid).padEnd(60)} ${(Number(size) / 1024 ** 2).toFixed(2)}MB`);
  }
}

function download({ storage: name = "", template = "" }: Values): void {
  const entry = templateIndexView().find((candidate) => candidate.template === template);
  if (!entry) throw new ParameterError({ template: "no such template" });
  const storage = usableStorage(name);
  if (!storage.content.includes("vztmpl")) throw new Error(`storage '${name}' does not support templates`);
  const target = `${mountPathOf(storage)}/template/cache/${template}`;
  uncheckedTask(() => {
    if (fs.existsSync(`${templateFolder(storage)}/${template}`)) {
      return print("calculating checksum of existing file...OK, got correct file already, no need to download");
    }
    print(`downloading ${entry.location} to ${target}`);
    try {
      requireSpace(storage, TEMPLATE_BYTES);
    } catch (error) {
      throw new Error(`download failed: ${(error as Error).message}`, { cause: error });
    }
    storeTemplate(storage, template);
    print(`calculating checksum...OK, checksum verified\ndownload of '${entry.location}' to '${target}' finished`);
  });
}

const COMMANDS = {
  update: { positional: [], rules: () => ({}), run: update },
  available: { positional: [], rules: () => ({ section: oneOf("system", "mail", "turnkeylinux") }), run: available },
  list: { positional: ["storage"], rules: () => ({ storage: storageId }), run: list },
  download: {
    positional: ["storage", "template"],
    rules: () => ({ storage: storageId, template: text() }),
    run: download,
  },
};

export const main = (args: string[]): void => dispatch("pveam", COMMANDS, args);
