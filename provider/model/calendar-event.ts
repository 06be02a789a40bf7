/* eslint-disable no-restricted-globals -- Date only counts days here. The clock is never read. */
// Proxmox's schedules, `[WEEKDAYS] [[YEARS-]MONTHS-DAYS] [[HOURS:]MINUTES[:SECONDS]] [UTC]`: a subset of systemd's.

/** The values that each part may have, in rising order. Weekdays count from Monday as 0. */
type Calendar = Record<"weekdays" | keyof typeof PARTS, number[]> & { isUtc: boolean; lacksHours: boolean };

/** Where `*` begins, and the highest number that may be written. */
const PARTS = {
  years: [0, 2199],
  months: [1, 12],
  days: [1, 31],
  hours: [0, 23],
  minutes: [0, 59],
  seconds: [0, 59],
} as const;

const SHORTHANDS = new Map(
  Object.entries({
    ...{ minutely: "*:*", hourly: "*:0", daily: "0:0", weekly: "mon", monthly: "*-1", quarterly: "1/3-1" },
    ...{ yearly: "1-1", annually: "1-1", semiannually: "1,7-1", "semi-annually": "1,7-1" },
  }),
);
const WEEKDAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
const MOST_CHARACTERS = 128;
/** Proxmox gives up after as many. */
const MOST_MOVES = 1000;

const ITEM = String.raw`\d+(?:\.\.\d+)?(?:/\d+)?`;
const LIST = String.raw`(\*(?:/\d+)?(?!(?<=\d)\d)|${ITEM}(?:,${ITEM})*(?!\d))`;
const NAMES = String.raw`[a-z]+(?:\.\.[a-z]+)?`;
const EVENT = new RegExp(
  String.raw`^(?:(${NAMES}(?:,${NAMES})*)[ \t]*)?(?:(?:${LIST}-)?${LIST}-${LIST}[ \t]*)?(?:${LIST}(?::${LIST})?(?::${LIST})?)?$`,
  "i",
);

const span = (from: number, to: number, step = 1): number[] =>
  Array.from({ length: Math.floor((to - from) / step) + 1 }, (_, index) => from + index * step);

/** Nothing if a number is out of range. */
function valuesOf(part: keyof typeof PARTS, list: string): number[] | undefined {
  const [first, last] = PARTS[part];
  const values = new Set<number>();
  for (const item of list.split(",")) {
    const [range = "", every] = item.split("/");
    const [from = first, to = range === "*" || every ? last : from] =
      range === "*" ? [] : range.split("..").map(Number);
    const step = Number(every ?? 1);
    if (from > to || to > last || step > last || (range === "*" && step === 0)) return undefined;
    // Proxmox takes an open repetition one step past its end, so every 7th hour is 7, 14, 21 and 7 again.
    const end = every && !range.includes("..") ? to + step : to;
    for (const value of step === 0 ? [from] : span(from, end, step)) values.add(value);
  }
  return [...values].sort((a, b) => a - b);
}

/** A range may go past Sunday, as `sat..mon` does. */
function weekdaysOf(list: string): number[] | undefined {
  const numberOf = (name: string): number => WEEKDAYS.findIndex((day) => day === name || day.slice(0, 3) === name);
  const ranges = list.split(",").map((range) => range.toLowerCase().split("..").map(numberOf));
  if (ranges.flat().includes(-1)) return undefined;
  return ranges.flatMap(([from = 0, to = from]) => span(from, to < from ? to + 7 : to).map((day) => day % 7));
}

function parse(event: string): Calendar | undefined {
  const text = event.replace(/ *UTC$/, "");
  const match = text === "" || event.length > MOST_CHARACTERS ? null : EVENT.exec(SHORTHANDS.get(text) ?? text);
  if (!match) return undefined;
  const [, weekdays = "mon..sun", years = "*", months = "*", days = "*", ...written] = match;
  const time = written.filter((list) => list !== undefined);
  // Proxmox takes what cannot be hours for minutes.
  const lacksHours = time.length === 2 && !valuesOf("hours", time[0] as string);
  const [hours = "0", minutes = "0", seconds = "0"] = time.length === 1 || lacksHours ? ["*", ...time] : time;
  const lists = Object.entries({ years, months, days, hours, minutes, seconds });
  const parts = [
    ["weekdays", weekdaysOf(weekdays)],
    ...lists.map(([part, list]) => [part, valuesOf(part as never, list)]),
  ];
  if (parts.some(([, values]) => values === undefined)) return undefined;
  return { ...(Object.fromEntries(parts) as Calendar), isUtc: text !== event, lacksHours };
}

/** Moves the time on to where the first part that does not fit may. False if all fit. */
function advance(calendar: Calendar, time: Date): boolean {
  const [year, month, day] = [time.getUTCFullYear(), time.getUTCMonth() + 1, time.getUTCDate()];
  const now = [year, month, day, time.getUTCHours(), time.getUTCMinutes(), time.getUTCSeconds()];
  const moveTo = (index: number, value: number): true => {
    const [years = 0, months = 1, ...rest] = [...now.slice(0, index), value];
    time.setTime(Date.UTC(years, months - 1, ...(rest as [])));
    return true;
  };
  return Object.entries(PARTS).some(([part, [, last]], index) => {
    if (part === "hours" && !calendar.weekdays.includes((time.getUTCDay() + 6) % 7)) return moveTo(2, day + 1);
    const current = now[index] as number;
    const value = calendar[part as keyof typeof PARTS].find((one) => one >= current);
    if (value !== undefined) return value > current && moveTo(index, value);
    return index === 0 ? moveTo(0, last + 1) : moveTo(index - 1, (now[index - 1] as number) + 1);
  });
}

/**
 * When a job with this schedule runs next after `after`, in seconds since 1970, on a node whose clock is
 * `utcOffsetSeconds` ahead of UTC. Nothing if it never does, or the event is invalid.
 */
export function nextRun(event: string, after: number, utcOffsetSeconds: number): number | undefined {
  const calendar = parse(event);
  if (!calendar) return undefined;
  const offset = calendar.isUtc ? 0 : utcOffsetSeconds;
  const time = new Date((Math.floor(after) + 1 + offset) * 1000);
  for (let moves = 0; moves <= MOST_MOVES && time.getUTCFullYear() <= PARTS.years[1]; moves++)
    if (!advance(calendar, time)) return time.getTime() / 1000 - offset;
  return undefined;
}

/** Why a text will not do as a schedule, if so: Proxmox refuses it, or takes it for what nobody means. */
export function calendarEventProblem(event: string): string | undefined {
  const calendar = parse(event);
  if (!calendar) return 'expected a calendar event of Proxmox, such as "02:30", "sun 01:00" or "mon..fri 22:00"';
  if (calendar.lacksHours)
    return "hours go up to 23: Proxmox would read this as minutes and seconds, and run it every hour";
  return nextRun(event, 0, 0) === undefined ? "there is no such day, so the job would never run" : undefined;
}
