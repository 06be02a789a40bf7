// Makes an offer's files, outside the lab, with this machine's own package clients. Each is made once and cached.
import { createHash } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import { CACHE, cached, say } from "../../../../scripts/bootstrap.cjs";
import type { Offer } from "../offers";
import { fillApt } from "./apt";
import { fillDownload } from "./download";
import { fillGitHub } from "./github";
import { fillNpm } from "./npm";
import { fillPyPi } from "./pypi";
import { recipeFile, Workshop } from "./workshop";

function recipesOf(offer: Offer): string[] {
  if (offer.kind === "apt") return offer.recipes ?? [];
  if (offer.kind === "github") return [...Object.values(offer.assets ?? {}), ...(offer.source ? [offer.source] : [])];
  return offer.kind === "download" && "recipe" in offer.content ? [offer.content.recipe] : [];
}

function cacheName(offer: Offer, template: string): string {
  const own = fs.readdirSync(__dirname).filter((file) => file.startsWith(offer.kind) || file === "tools.sh");
  const code = [...own.map((file) => path.join(__dirname, file)), ...recipesOf(offer).map(recipeFile)];
  const parts = [JSON.stringify(offer), path.relative(CACHE, template), ...code.map((file) => fs.readFileSync(file))];
  return `internet/${offer.kind}-${createHash("sha256").update(parts.join("\0")).digest("hex").slice(0, 12)}`;
}

function make(offer: Offer, workshop: Workshop): void {
  if (offer.kind === "apt") fillApt(offer, workshop);
  else if (offer.kind === "github") fillGitHub(offer, workshop);
  else if (offer.kind === "npm") fillNpm(offer, workshop);
  else if (offer.kind === "pypi") fillPyPi(offer, workshop);
  else fillDownload(offer, workshop);
}

/** Returns the offer's folder. `template` is the folder of the Debian release that it is for. */
export function fill(offer: Offer, template: string, purpose: string): string {
  fs.mkdirSync(path.join(CACHE, "internet"), { recursive: true });
  return cached(cacheName(offer, template), (draft: string) => {
    say(`Filling the stand-in internet for ${purpose}: ${offer.kind}`);
    const workshop = new Workshop(draft, template);
    make(offer, workshop);
    workshop.tidy();
  });
}
