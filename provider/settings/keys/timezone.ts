import { nearest } from "../nearest";
import { links, zones } from "./timezones.json";
import { kind, type Text } from "./values";

// `pct` takes only `host`, `UTC` and the names of zone.tab. Intl is no help: it still says Asia/Calcutta.
const NAMES = new Map<string, string>([
  ...["host", ...zones].map((zone) => [zone.toLowerCase(), zone] as const),
  ...Object.entries(links).map(([link, zone]) => [link.toLowerCase(), zone] as const),
]);

const readZone = (text: string): string | undefined => NAMES.get(text.trim().toLowerCase().replaceAll(" ", "_"));

export const timezone: Text = kind("host, UTC or a zone such as Europe/Berlin", readZone, {
  remark(text) {
    if (readZone(text)) return undefined;
    const meant = zones.find((zone) => zone.toLowerCase().endsWith(`/${text.toLowerCase()}`)) ?? nearest(text, zones);
    return meant && `did you mean ${meant}?`;
  },
});
