import * as z from "zod/mini";
import { CONTAINER_ARGUMENTS, INSTALL_DIRECTIVES, invalidArguments, type Argument } from "../../model";
import { input, like, object, text } from "../../model/fields/schemas";
import type { HelperContainerArgs, HelperInstallArgs, HelperProviderArgs } from "../args";

function schemasOf<Table extends Record<string, Argument>>(
  table: Table,
): { [Name in keyof Table]: Table[Name]["schema"] } {
  const entries = Object.entries(table).map(([name, { schema }]) => [name, schema]);
  return Object.fromEntries(entries) as { [Name in keyof Table]: Table[Name]["schema"] };
}

/** What to install, and where settings and scripts are looked up. The look-up itself checks `vars` and `source`. */
const installShape = {
  app: z.optional(text(/^(?!04da6b54-)./, "expected an app's slug as plain text")),
  vars: z.optional(z.unknown()),
  varsDir: z.optional(text(/./, "expected a folder")),
  strict: z.optional(z.boolean("expected true or false")),
  source: z.optional(z.unknown()),
  ...schemasOf(INSTALL_DIRECTIVES),
};

// `satisfies` makes the compiler hold the documented types and the table to the same names.
export const containerSchema = object({
  ...installShape,
  ...schemasOf(CONTAINER_ARGUMENTS),
} satisfies Record<keyof HelperContainerArgs, unknown>);

export const installSchema = object({
  ...installShape,
  ctid: input(like<number>("ctid")),
} satisfies Record<keyof HelperInstallArgs, unknown>);

const any = z.optional(z.unknown());

/** Only the names. The values may be outputs, and are checked when the provider connects. */
export const providerSchema = object({
  host: z.custom((host) => host !== undefined, "expected the node's name or address"),
  ...{ port: any, user: any, password: any, privateKey: any, privateKeyPassword: any, agentSocketPath: any },
  ...{ hostKey: any, proxy: any, node: any, maxParallel: any, reuseBase: any },
} satisfies Record<keyof HelperProviderArgs, unknown>);

export type ContainerArguments = z.output<typeof containerSchema>;
export type InstallArguments = Omit<z.output<typeof installSchema>, "ctid">;

/** Reports every problem at once. */
export function parseArguments<Output>(schema: z.ZodMiniType<Output>, args: unknown): Output {
  const result = schema.safeParse(args);
  if (result.success) return result.data;
  const where = (path: PropertyKey[]): string =>
    path
      .map((part) => (typeof part === "number" ? `[${part}]` : `.${String(part)}`))
      .join("")
      .slice(1);
  throw invalidArguments(
    result.error.issues.map(({ path, message }) => (path.length > 0 ? `${where(path)}: ${message}` : message)),
  );
}
