import { secrets } from "../../../errors";
import { whereaboutsOf } from "../../../model";
import type { ConnectionOptions } from "../../node-connection";
import { plural } from "../../report";
import { withHomelab, type Homelab } from "../homelab";
import { unreachable, type NotFound } from "../host";
import { describeOs } from "../inside";
import { asJson, markdownHeading, markdownNote, markdownTable, table, wrapped, type FormatOptions } from "../layout";
import { hasSecretAddress, type Subject } from "../subjects";
import { examine, type Findings } from "./examine";
import { commandsFor, problemsOf } from "./problems";

/** An entry of `status --json`. What is not known is `null`. */
export interface StatusRow {
  name: string;
  ctid: number;
  node: string | null;
  state: "running" | "stopped" | "missing" | "unreachable";
  health: "healthy" | "unhealthy" | "unknown";
  url: string | null;
  app: string | null;
  appVersion: string | null;
  os: string | null;
  /** Of the fullest of its own disks. */
  diskPercent: number | null;
  lastBackup: string | null;
  problems: string[];
}

const STATES = { running: "running", frozen: "running", stopped: "stopped", silent: "unreachable" } as const;

/** What the state remembers, for whatever the node cannot tell. */
function rememberedRow({ name, ctid, state, spec }: Subject): StatusRow {
  const [url, app, appVersion] = [state?.url ?? null, spec.app ?? null, state?.appVersion ?? null];
  const unknown = { os: null, diskPercent: null, lastBackup: null, problems: [] };
  return { name, ctid, node: null, state: "unreachable", health: "unknown", url, app, appVersion, ...unknown };
}

function absentRow(subject: Subject, { is, node, error }: NotFound): StatusRow {
  const problem = `${error.problem.replace(/(?<![.?!])$/, ".")} ${error.remedy?.split("\n")[0] ?? ""}`.trim();
  return { ...rememberedRow(subject), node: node ?? null, state: is, problems: [problem] };
}

function foundRow(findings: Findings, stack?: string): StatusRow {
  const { subject, found, inside, health, backups } = findings;
  const remembered = rememberedRow(subject);
  const { node, url, ip, ipv6 } = whereaboutsOf(found.guest, subject.spec, subject.state);
  if (hasSecretAddress(subject)) for (const address of [ip, ipv6]) secrets.add(address);
  const times = [...(backups?.newest.values() ?? [])].flatMap((newest) => newest.get(subject.ctid) ?? []);
  return {
    ...remembered,
    node,
    state: STATES[found.is],
    health: !health ? "unknown" : health.failure ? "unhealthy" : "healthy",
    url: url ?? null,
    appVersion: inside ? (inside.appVersion ?? null) : remembered.appVersion,
    os: describeOs(inside?.os),
    diskPercent: inside?.disks.length ? Math.max(...inside.disks.map(({ percent }) => percent)) : null,
    lastBackup: times.length > 0 ? new Date(Math.max(...times) * 1000).toISOString().replace(".000", "") : null,
    problems: problemsOf(findings, commandsFor(subject.name, stack)),
  };
}

async function rowOf(subject: Subject, { find }: Homelab, stack?: string): Promise<StatusRow> {
  const place = await find(subject);
  if ("error" in place) return absentRow(subject, place);
  return examine(subject, place).then(
    (findings) => foundRow(findings, stack),
    (error: unknown) => absentRow(subject, unreachable(error, place.guest.node)),
  );
}

function age(time: string): string {
  const hours = Math.max(0, Math.floor((Date.now() - Date.parse(time)) / 3_600_000));
  return hours < 48 ? `${hours} h ago` : `${Math.floor(hours / 24)} d ago`;
}

function cellsOf(rows: StatusRow[]): string[][] {
  const cells = rows.map((row) => [
    ...[row.name, String(row.ctid), row.node ?? "-", row.state, row.health],
    ...[[row.app ?? "-", row.appVersion].filter(Boolean).join(" "), row.os ?? "-"],
    ...[row.diskPercent === null ? "-" : `${row.diskPercent} %`, row.lastBackup === null ? "-" : age(row.lastBackup)],
  ]);
  return [["Name", "ID", "Node", "State", "Health", "App", "System", "Disk", "Backup"], ...cells];
}

function verdict(rows: StatusRow[]): string {
  const unwell = rows.filter(({ problems }) => problems.length > 0).length;
  if (rows.length === 0) return "There are no containers. `pulumi up` makes them.";
  if (unwell === 0) return `No problems in ${plural(rows.length, "container")}.`;
  return `${unwell} of ${plural(rows.length, "container")} ${unwell === 1 ? "has" : "have"} a problem.`;
}

function asText(rows: StatusRow[]): string {
  const notes = rows.flatMap(({ name, problems }) => problems.map((problem) => wrapped(`${name}: ${problem}`)));
  return [rows.length > 0 && table(cellsOf(rows)), notes.join("\n"), verdict(rows)].filter(Boolean).join("\n\n");
}

function asMarkdown(rows: StatusRow[], stack?: string): string {
  const notes = rows.flatMap(({ name, problems }) => problems.map((problem) => markdownNote(name, problem)));
  const overview = rows.length > 0 && markdownTable(cellsOf(rows));
  return [markdownHeading("Status", stack), verdict(rows), notes.join("\n"), overview].filter(Boolean).join("\n\n");
}

/** Gives the status to exit with. */
export async function showStatus(
  name: string | undefined,
  options: ConnectionOptions & FormatOptions,
): Promise<number> {
  const all = await withHomelab(name, options, (homelab) =>
    Promise.all(homelab.subjects.map((subject) => rowOf(subject, homelab, options.stack))),
  );
  const unwell = all.filter(({ problems }) => problems.length > 0);
  const rows = [...unwell, ...all.filter((row) => !unwell.includes(row))];
  console.log(options.json ? asJson(rows) : options.markdown ? asMarkdown(rows, options.stack) : asText(rows));
  return unwell.length > 0 ? 1 : 0;
}
