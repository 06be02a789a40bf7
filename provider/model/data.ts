/** A deep copy without `undefined` at any depth: Pulumi drops a resource whose outputs hold one. */
export function defined<T>(value: T): T {
  return value === undefined ? value : (JSON.parse(JSON.stringify(value)) as T);
}

/** Equal as data. A key whose value is `undefined` counts as absent. */
export function same(a: unknown, b: unknown): boolean {
  if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) return a === b;
  const [left, right] = [a as Record<string, unknown>, b as Record<string, unknown>];
  return (
    Array.isArray(a) === Array.isArray(b) && Object.keys({ ...a, ...b }).every((key) => same(left[key], right[key]))
  );
}
