// What moving a pin changes, as data, and as text for a terminal or a pull request.
import { type App, openScripts, type SourceLocation } from "../../catalog";
import { appChanges, libraryChanges } from "../../catalog/apps/changes";
import { describeAge } from "../../catalog/sources/age";
import { pinnedTree } from "../../catalog/sources/cache";
import type { Move } from "../../catalog/sources/move-pins";
import { cleanText, type HelperError } from "../../errors";
import { brokenAssumptions } from "../../install/upstream/assumptions";
import { escapedMarkdown as escaped } from "../markdown";
import { plural } from "../report";
import { columns } from "./facts";

export interface PinReport {
  move: Move;
  /** The apps that are shown, each with what differs. */
  apps: [slug: string, notes: string[]][];
  remarks: string[];
}

const isStill = ({ from, to }: Move): boolean => from?.commit === to.commit && from.hash === to.hash;

export async function reportOn(move: Move, inUse: Set<string>, showsAll = false): Promise<PinReport> {
  if (!move.from || isStill(move)) return { move, apps: [], remarks: [] };
  // The old commit may be gone, or be the very reason for pinning anew.
  const before = await pinnedTree(move.from, {}).catch((error: HelperError) => error);
  if (before instanceof Error)
    return { move, apps: [], remarks: [`No comparison with the old pin: ${before.problem}`] };

  const after = await pinnedTree(move.to, {});
  const changes = [...appChanges(before, after, inUse)];
  const apps = changes.filter(([slug]) => showsAll || inUse.has(slug));
  const library = libraryChanges(before, after).length;
  const others = changes.length - apps.length;
  const remarks = [
    library > 0 && `The library changed in ${plural(library, "file")}.`,
    others > 0 && `${plural(others, "app")} that the program does not name changed. --all lists every app.`,
    library + changes.length === 0 && "No script changed.",
  ];
  return { move, apps, remarks: remarks.filter((remark) => remark !== false) };
}

/** A sentence for each app in use that this package could not install or update from there. */
export async function obstaclesAt(location: SourceLocation, slugs: Iterable<string>): Promise<string[]> {
  const scripts = await openScripts(location);
  const obstacleTo = async (app: App): Promise<string[]> => {
    const broken = new Set([
      ...(await brokenAssumptions(scripts, app, { action: "install" })),
      ...(await brokenAssumptions(scripts, app, { action: "update" })),
    ]);
    if (broken.size === 0) return [];
    return [
      `This package is older than the new pin. For ${app.slug} it assumes ${[...broken].join("; and ")}. Upgrade pulumi-helper-container first.`,
    ];
  };
  const apps = [...slugs].flatMap((slug) => scripts.catalog.lookUp(slug) ?? []);
  // A library that cannot be fetched now is no reason not to pin. An install checks again.
  const unchecked = (app: App) => (error: HelperError) => [
    `The scripts of ${app.slug} were not checked: ${error.problem}`,
  ];
  return (await Promise.all(apps.map((app) => obstacleTo(app).catch(unchecked(app))))).flat();
}

function headline(move: Move): string {
  const { key, from, to } = move;
  const [commit, age] = [to.commit.slice(0, 8), describeAge(to)];
  const what = !from
    ? `pinned to ${commit}`
    : isStill(move)
      ? `still ${commit}`
      : `${from.commit.slice(0, 8)} -> ${commit}`;
  return `${key}: ${what}${age ? `, ${age}` : ""}`;
}

export function asText({ move, apps, remarks }: PinReport): string {
  const rows = columns(apps.map(([slug, notes]) => [`  ${slug}`, notes.join("; ")]));
  return cleanText([headline(move), rows, ...remarks.map((remark) => `  ${remark}`)].filter(Boolean).join("\n"));
}

function markdownSection({ move, apps, remarks }: PinReport): string[] {
  const { from, to } = move;
  const canCompare = from?.repo === to.repo && !isStill(move);
  const rows = apps.map(([slug, notes]) => `| ${escaped(slug)} | ${notes.map(escaped).join("<br>")} |`);
  return [
    `### ${escaped(headline(move))}`,
    ...(rows.length > 0 ? [["| App | What changes |", "|---|---|", ...rows].join("\n")] : []),
    ...remarks.map(escaped),
    ...(canCompare ? [`[All changes](https://github.com/${to.repo}/compare/${from.commit}...${to.commit})`] : []),
  ];
}

export function asMarkdown(reports: PinReport[], warnings: string[]): string {
  return [
    "## Move the pin of the helper scripts",
    ...warnings.map((warning) => `**Warning:** ${escaped(warning)}`),
    ...reports.flatMap(markdownSection),
    "No container is reinstalled, replaced or made smaller. An app's updater runs when its `update` changes.",
  ].join("\n\n");
}
