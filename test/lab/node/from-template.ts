// `pct create`. A template is a real archive, or stands for one of the lab's root file systems.
import fs from "node:fs";
import path from "node:path";
import { since } from "../state";
import { run } from "../system";
import { requireQuorum, type Config } from "./config-file";
import { claim, createFrom, draftConfig, requireFreeId, requirePool } from "./create";
import { setUpAtCreate } from "./guest-files";
import { notModelled, print } from "./output";
import { isToken } from "./pveam";
import type { Values } from "./rules";
import { warnAboutNesting } from "./runtime";
import { isHostPath, mountPathOf, storageOf, templateFolder, usableStorage, volumeName } from "./storage";
import { layTemplate, mountAndUnpack, releaseFolderOf, TOTALS, unpackArchive } from "./unpack";

function readKeys(file?: string): string[] {
  if (file === undefined) return [];
  // By number, since a socket cannot be opened again by its path.
  const descriptor = file === "/dev/stdin" ? "0" : /^\/dev\/fd\/(\d+)$/.exec(file)?.[1];
  const keys = fs.readFileSync(descriptor ? Number(descriptor) : file, "utf8").split("\n");
  return keys
    .filter((key) => key.trim())
    .map((key) => {
      try {
        run("ssh-keygen", ["-l", "-f", "-"], { input: `${key}\n` });
        return key;
      } catch (error) {
        throw new Error("SSH public key validation error", { cause: error });
      }
    });
}

function extract(config: Config, template: string): void {
  if (isHostPath(template)) throw notModelled("a template given as a path");
  const storage = usableStorage(storageOf(template));
  const name = volumeName(template);
  if (!/^vztmpl\/[^/]+\.tar\.(gz|xz|zst)$/.test(name))
    throw new Error(`unable to parse directory volume name '${name}'`);
  const file = path.basename(name);
  const archive = `${templateFolder(storage)}/${file}`;
  if (!fs.existsSync(archive)) throw new Error(`volume '${template}' does not exist`);

  print(`extracting archive '${mountPathOf(storage)}/template/cache/${file}'`);
  if (isToken(archive)) {
    layTemplate(config, releaseFolderOf(file));
    mountAndUnpack(config);
  } else unpackArchive(config, archive);
  print(TOTALS);
  config.values.arch ??= file.includes("arm64") ? "arm64" : "amd64";
  print(`Detected container architecture: ${config.values.arch}`);
  const release = /^debian-.*_(\d+\.\d+)/.exec(file)?.[1] ?? "0";
  if (parseInt(release) >= 13 && !since("5.3.1")) throw new Error(`unsupported debian version '${release}'`);
}

export function create(parameters: Values): void {
  const { vmid, ostemplate = "", storage = "local", password, pool, start, ...rest } = parameters;
  const { "ssh-public-keys": keyFile, ...options } = rest;
  const id = Number(vmid);
  const keys = readKeys(keyFile);
  requireQuorum();
  requireFreeId(id);
  requirePool(pool);
  const usual = { hostname: `CT${id}`, ostype: "debian", unprivileged: since("6.0.6") ? "1" : "0" };
  const config = draftConfig(id, storage, { ...usual, ...options });
  config.values.rootfs ??= `${storage}:4`;
  const fill = () => {
    extract(config, ostemplate);
    setUpAtCreate(config, password, keys);
    warnAboutNesting(config);
  };
  createFrom({ verb: "create", hasNewMacs: true, claim: () => claim(id), fill }, config, parameters);
}
