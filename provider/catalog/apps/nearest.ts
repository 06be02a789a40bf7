import { distance } from "fastest-levenshtein";
import { squash } from "../parsing/script-text";

/** The slugs that somebody may have meant, the likeliest first. */
export function nearestNames(typed: string, known: { slug: string; name: string }[]): string[] {
  const wanted = squash(typed).slice(0, 64);
  const tolerance = Math.max(1, Math.floor(wanted.length / 3));
  const cost = (name: string) =>
    Math.min(distance(wanted, name), wanted.length >= 3 && name.includes(wanted) ? tolerance : Infinity);
  return known
    .map(({ slug, name }) => ({ slug, cost: Math.min(cost(squash(slug)), cost(squash(name))) }))
    .filter((candidate) => candidate.cost <= tolerance)
    .sort((a, b) => a.cost - b.cost || a.slug.length - b.slug.length)
    .slice(0, 3)
    .map((candidate) => candidate.slug);
}
