import { command, quote, shippedScript } from "../../ssh";
import { create, destroyWithNotes, execArgv } from "../commands/commands";
import type { ConfigValues } from "../config/config";
import { parseProperties } from "../config/property-string";

// A base is a template of our making: one of Proxmox's, upgraded and with the packages that every app needs.

const MOST_AGE_SECONDS = 7 * 24 * 3600;

/** All that there is to know of a base is in its file name, so that a listing tells it. */
export interface BaseKind {
  storage: string;
  /** Such as `debian13amd64`. A new base takes the place of the older ones of its system. */
  system: string;
  /** Stands for the template and the recipe. */
  key: string;
}

// Neither our search for a template nor upstream's takes this for one of Proxmox's.
const prefixOf = ({ system }: BaseKind): string => `helper-container-base_${system}_`;

/** The volume ID of the newest base among these that is of this kind, and not too old. */
export function findBase(templates: readonly string[], kind: BaseKind, nowSeconds: number): string | undefined {
  const start = `${kind.storage}:vztmpl/${prefixOf(kind)}${kind.key}_`;
  return templates
    .filter((id) => {
      const [, made] = (id.startsWith(start) && /^(\d{10})\.tar\.zst$/.exec(id.slice(start.length))) || [];
      return Math.abs(nowSeconds - Number(made)) < MOST_AGE_SECONDS;
    })
    .sort()
    .at(-1);
}

export interface BaseOrder {
  kind: BaseKind;
  template: string;
  /** For the scratch container, which the script destroys however it ends. */
  ctid: number;
  options: ConfigValues;
  notes: string;
  addressSeconds: number;
  /** A script for `sh -c` inside that reads `input`, and one that prints the container as a tar archive. */
  prepare: { script: string; input: string };
  archive: string;
}

/** A script for the node. It tells its result with `report`, which the caller must define. */
export function makeBaseScript({
  kind,
  ctid,
  template,
  options,
  notes,
  prepare,
  archive,
  addressSeconds,
}: BaseOrder): string {
  const values = {
    storage: kind.storage,
    prefix: prefixOf(kind),
    key: kind.key,
    ctid,
    most_age: MOST_AGE_SECONDS,
    address_seconds: addressSeconds,
    family: parseProperties(options.net0).ip ? "inet" : "inet6",
  };
  return [
    ...Object.entries(values).map(([name, value]) => `${name}=${quote(String(value))}`),
    `create() { ${create(ctid, template, { ...options, description: notes }).script}; }`,
    `destroy() (\n${destroyWithNotes(notes, "also if running").script}\n)`,
    `prepare() { printf %s ${quote(prepare.input)} | ${command(...execArgv(ctid, "sh", "-c", prepare.script))}; }`,
    `archive() { printf %s ${quote(archive)} | ${command(...execArgv(ctid, "bash"))}; }`,
    shippedScript("proxmox/storage/make-base.sh"),
  ].join("\n");
}
