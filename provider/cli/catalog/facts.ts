import type { Command } from "commander";
import { join } from "node:path";
import { type Catalog, oldPinNote, type Question } from "../../catalog";
import { describeQuestion } from "../../catalog/apps/answers";
import type { Address, App } from "../../catalog/apps/app";
import { searchWords } from "../../catalog/apps/search-words";
import { cleanText } from "../../errors";
import { SETTINGS, type Vars } from "../../settings";
import type { ContextOptions } from "../settings/context";

export type SourceOptions = Pick<ContextOptions, "stack" | "sourceDir"> & { json?: boolean };

export function addSourceOptions(command: Command): Command {
  return command
    .option(
      "-s, --stack <name>",
      "use the source that this stack's config names (default: the selected stack, if there is one)",
    )
    .option("--source-dir <folder>", "use a local checkout of the scripts")
    .option("--json", "print JSON");
}

export interface AppFacts
  extends
    Omit<App, "declared" | "address" | "layout" | "bySystem" | "fileNames">,
    Required<Pick<Vars, "cpu" | "ram" | "disk" | "os" | "version" | "unprivileged">>,
    Partial<Address> {
  tags: string[];
  features: string[];
  searchWords: string[];
}

/** An app as one flat record, with the built-in defaults where its script declares nothing. */
export function appFacts(app: App): AppFacts {
  const { slug, name, nsapp, declared, address, layout, bySystem, fileNames, ...rest } = app;
  const { cpu, ram, disk, os, version, unprivileged, tags, ...features } = declared;
  return {
    slug,
    name,
    nsapp,
    cpu: cpu ?? SETTINGS.cpu.default,
    ram: ram ?? SETTINGS.ram.default,
    disk: disk ?? SETTINGS.disk.default,
    os: os ?? SETTINGS.os.default,
    version: version ?? SETTINGS.version.default,
    unprivileged: unprivileged ?? SETTINGS.unprivileged.default,
    tags: [tags ?? []].flat(),
    features: Object.keys(features).filter((key) => features[key as keyof typeof features]),
    ...address,
    ...rest,
    searchWords: searchWords(slug),
  };
}

/** Below what a command has printed. Beside JSON it goes to standard error. */
export function mentionAge({ location, howToMove }: Catalog, { json }: SourceOptions): void {
  const note = oldPinNote(location, howToMove);
  if (note) (json ? console.error : console.log)(`${json ? "" : "\n"}${note}`);
}

/** Pads cells so that they line up. */
export function columns(rows: string[][]): string {
  const widths = rows[0]?.map((_, index) => Math.max(...rows.map((row) => row[index]?.length ?? 0))) ?? [];
  const line = (row: string[]) => row.map((cell, index) => cell.padEnd(widths[index] ?? 0)).join("  ");
  return cleanText(rows.map((row) => line(row).trimEnd()).join("\n"));
}

/** Pairs of a label and a value, without those that have none. */
export const labelledRows = (rows: (string | undefined)[][]): string =>
  columns(rows.flatMap(([label, value]) => (value ? [[`  ${label}`, value]] : [])));

export const scriptLocation = ({ location: { scripts } }: Catalog, path: string): string =>
  "dir" in scripts ? join(scripts.dir, path) : `https://github.com/${scripts.repo}/blob/${scripts.commit}/${path}`;

function questionLine(question: Question): string {
  const when = { install: question.conditional && "not always", "add-on": "in an add-on", update: "when updating" };
  const notes = [
    when[question.during],
    question.hasDefault && "has a default",
    question.preset && `${question.preset} answers it too`,
  ]
    .filter(Boolean)
    .join(", ");
  return `  ${describeQuestion(question)}${notes && ` (${notes})`}`;
}

export const questionList = (questions: Question[]): string =>
  questions.length > 0 ? ["Questions", ...new Set(questions.map(questionLine))].join("\n") : "";
