export interface Discovered {
  /** The resource's name. */
  name: string;
  ctid: number;
  node: string;
  app?: string;
  args: Record<string, unknown>;
  /** For Pulumi's option of that name. */
  ignoreChanges: string[];
  /** Where the project's files contradict the container. */
  notes: string[];
  /** What the arguments do not say of its config. */
  leftAlone: string[];
}

const LINE_WIDTH = 100;

/** JSON's escapes, and more for what could steer a terminal or end a line of code. */
const quoted = (text: string): string =>
  JSON.stringify(text).replace(/[\p{Cc}\p{Cf}\u2028\u2029]/gu, (mark) => `\\u{${mark.codePointAt(0)?.toString(16)}}`);

/** Keys are ours; all text from the node goes through `quoted`. */
function literal(value: unknown, indent: string): string {
  if (typeof value === "string") return quoted(value);
  if (typeof value !== "object" || value === null) return String(value);
  const inner = `${indent}  `;
  const items = Array.isArray(value)
    ? value.map((item) => literal(item, inner))
    : Object.entries(value).flatMap(([key, item]) => (item === undefined ? [] : [`${key}: ${literal(item, inner)}`]));
  const line = Array.isArray(value) ? `[${items.join(", ")}]` : `{ ${items.join(", ")} }`;
  if (indent.length + line.length <= LINE_WIDTH && !line.includes("\n")) return line;
  return [line.at(0), ...items.map((item) => `${inner}${item},`), `${indent}${line.at(-1)}`].join("\n");
}

function declarationOf({ name, app, args, ignoreChanges, notes, leftAlone }: Discovered): string {
  const comments = [
    ...notes,
    ...(leftAlone.length > 0 ? ["Not managed, and left as it is:"] : []),
    ...leftAlone.map((line) => `  ${line}`),
  ];
  const options = ignoreChanges.length > 0 ? `, ${literal({ ignoreChanges }, "")}` : "";
  const declaration = `new HelperContainer(${quoted(name)}, ${literal({ app, adopt: true, ...args }, "")}${options});\n`;
  return [...comments.map((comment) => `// ${quoted(comment).slice(1, -1)}`), declaration].join("\n");
}

export function programOf(containers: readonly Discovered[]): string {
  const resources = containers.map(declarationOf);
  return [
    'import { HelperContainer } from "pulumi-helper-container";\n',
    "// The first `pulumi up` only adds a marker to each container's notes. From then on `pulumi destroy` deletes them.",
    "// What is not named here stays as it is on the node.\n",
    ...resources,
  ].join("\n");
}
