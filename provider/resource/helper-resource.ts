import * as pulumi from "@pulumi/pulumi";
import type * as z from "zod/mini";
import { packBookkeeping, pack, secretsOf, wholeSettings, type InstallSpec } from "../model";
import type { SettingKey, Settings, Source } from "../settings";
import { parseArguments } from "./inputs/argument-schemas";
import { inTurn } from "./inputs/in-turn";
import { problemOf, type InputRequest, type Inputs } from "./inputs/inputs";
import { wrapAt } from "./marked-secrets";
import { ignoredFields, inputPaths, timeoutsOf } from "./inputs/resource-options";
import { holdsOutputs, settle } from "./inputs/settle";
import { StackContext } from "./inputs/stack-context";
import { ExitCode, HelperError, secrets as redactor, toHelperError } from "../errors";

export interface ResourceKind<Arguments> {
  type: string;
  /** The export of `pulumi-helper-container/provider` that serves it. */
  provider: string;
  /** Beyond those that both kinds have. */
  outputs?: string[];
  schema: z.ZodMiniType<Arguments>;
  inputs(request: InputRequest<Arguments>): Promise<Inputs>;
}

/** The SDK makes an output only of what is among the properties, with or without a value. */
const OUTPUTS = ["ctid", "node", "hostname", "ip", "ipv6", "mac", "url"];
const ALWAYS = ["settings", "origins", "__helper"];
/** Arguments that the stack's config can stand in for. */
const CONFIGURABLE = ["backupTo", "backupSchedule", "keepOtherTags", "patch", "update"];
const NO_INPUTS = new Set(["vars", "varsDir", "strict"]);

/** Stored with every resource, and run by refresh and destroy in all later releases: this text must never change. */
const loader = (provider: string): string =>
  `exports.handler = () => require("module").createRequire(process.cwd() + "/")("pulumi-helper-container/provider").${provider}();`;

interface Prepared extends Inputs {
  values: Record<string, unknown>;
  dependencies: pulumi.Resource[];
  context?: StackContext;
}

async function urnOf(name: string, type: string, parent?: pulumi.Resource): Promise<string> {
  // The SDK's way takes several outputs, which adds up in a large stack.
  if (!parent || parent === pulumi.runtime.getStackResource())
    return `urn:pulumi:${pulumi.getStack()}::${pulumi.getProject()}::${type}::${name}`;
  return String((await settle(pulumi.createUrn(name, type, parent))).value);
}

/** The names that the resource has had. Its backups carry the one that it had then. */
async function aliasUrns(name: string, type: string, opts: pulumi.CustomResourceOptions): Promise<string[]> {
  const urns = (opts.aliases ?? []).map((given) =>
    pulumi.output(given).apply((alias) => {
      if (typeof alias === "string") return pulumi.output(alias);
      const parent = ("parent" in alias ? alias.parent : opts.parent) as pulumi.Resource | string | undefined;
      const isTop = parent === pulumi.runtime.getStackResource() || String(parent).includes("::pulumi:pulumi:Stack::");
      return pulumi.createUrn(
        alias.name ?? name,
        alias.type ?? type,
        isTop ? undefined : parent,
        alias.project,
        alias.stack,
      );
    }),
  );
  return ((await settle(urns)).value as string[]).filter((urn) => urn.startsWith("urn:pulumi:"));
}

/** Never rejects: a problem becomes an input, which `check` reports on the resource's own row, without a stack trace. */
async function prepare<Arguments>(
  kind: ResourceKind<Arguments>,
  name: string,
  args: object,
  opts: pulumi.CustomResourceOptions,
): Promise<Prepared> {
  const [{ value, dependencies, secrets }, urn] = await Promise.all([
    settle(args),
    urnOf(name, kind.type, opts.parent),
  ]);
  const meta = { urn, ignored: ignoredFields(opts.ignoreChanges), timeouts: {} };
  for (const secret of secretsOf({ ...(value as object), __helper: { secrets } } as InstallSpec)) redactor.add(secret);
  try {
    if (opts.import !== undefined) {
      throw new HelperError(ExitCode.invalidInput, "Pulumi cannot import a dynamic resource.", {
        phase: "settings",
        remedy: "Remove `import`, and take the container over with `adopt: true` and `vars: { ctid }`.",
      });
    }
    const context = StackContext.current();
    const aliases = opts.aliases?.length ? await aliasUrns(name, kind.type, opts) : undefined;
    const inputs = await kind.inputs({
      name,
      args: parseArguments(kind.schema, value),
      secrets,
      meta: { ...meta, timeouts: timeoutsOf(opts), retains: opts.retainOnDelete || undefined, aliases },
      context,
    });
    const packed = pack(inputs.spec, Object.keys(args));
    const values = wrapAt(packed, inputs.spec.__helper.secrets, pulumi.secret) as Record<string, unknown>;
    if (opts.replaceOnChanges?.length)
      inputs.warnings.push(
        "`replaceOnChanges` has no effect here. For a new container, run `pulumi up --replace URN`.",
      );
    return { ...inputs, values, dependencies, context };
  } catch (thrown) {
    const spec = {
      settings: {},
      __helper: { ...meta, secrets: [], problem: problemOf(toHelperError(thrown, "settings")) },
    };
    return { spec, values: packBookkeeping(spec), sources: {}, warnings: [], dependencies };
  }
}

/** The SDK's own `apply`, with which one unknown value does not hide those beside it. */
interface WithUnknowns {
  apply(change: (value: unknown) => unknown, runWithUnknowns: true): unknown;
}

const isPlain = (value: unknown): value is object => typeof value === "object" && value?.constructor === Object;

/** An output of many values is costly to make, and few programs ask for these. */
function defineLazily(resource: object, name: string, make: () => unknown): void {
  let output: unknown;
  Object.defineProperty(resource, name, {
    enumerable: true,
    configurable: true,
    get: () => (output ??= make()),
    set: (value) => (output = value),
  });
}

/** What HelperContainer and HelperInstall share: settings resolve in the program, and become the resource's inputs. */
export abstract class HelperResource<Resolved extends Partial<Settings>> extends pulumi.CustomResource {
  /** The container's ID in Proxmox. */
  declare readonly ctid: pulumi.Output<number>;
  /** The node that it is on. */
  declare readonly node: pulumi.Output<string>;
  declare readonly hostname: pulumi.Output<string>;
  /** eth0's IPv4 address, without its prefix. A stopped container keeps its last one. Absent under `net: "none"`. */
  declare readonly ip: pulumi.Output<string>;
  /** eth0's global IPv6 address, if it has one. */
  declare readonly ipv6: pulumi.Output<string | undefined>;
  /** eth0's MAC address. */
  declare readonly mac: pulumi.Output<string>;
  /** The address that the app's script names, if it names one. Without an app, `http://<ip>`. */
  declare readonly url: pulumi.Output<string | undefined>;
  /** The resolved settings. After a refresh, what the node reports for them. */
  declare readonly settings: pulumi.Output<Resolved>;
  /** For each setting, the layer that it came from, with the file and line. */
  declare readonly sources: pulumi.Output<Partial<Record<SettingKey, Source>>>;

  protected constructor(kind: ResourceKind<unknown>, name: string, args: object, opts: pulumi.CustomResourceOptions) {
    const prepared = prepare(kind, name, args, opts).then(inTurn);
    const given = Object.keys(args).filter((key) => !NO_INPUTS.has(key) && key !== "sources");
    const configured = CONFIGURABLE.filter((key) => pulumi.runtime.getConfig(`helper:${key}`) !== undefined);
    const inputs = [...ALWAYS, ...configured, ...given, ...("app" in args || "addons" in args ? ["source"] : [])];
    const props: Record<string, Promise<unknown> | undefined> = Object.fromEntries([
      ...[...OUTPUTS, ...(kind.outputs ?? [])].map((key) => [key, undefined]),
      ...inputs.map((key) => [key, prepared.then(({ values }) => values[key])]),
    ]);
    // Pulumi replaces a resource along with the one that it is in only if it can see the input that ties them.
    const host = "ctid" in args && { ctid: pulumi.output(args.ctid as pulumi.Input<number>).apply(() => props.ctid) };
    const dependsOn: Promise<pulumi.Resource[]> = prepared.then(({ dependencies }) => dependencies);
    super(
      kind.type,
      name,
      { ...props, ...host, __provider: loader(kind.provider) },
      {
        ...(holdsOutputs(args) ? pulumi.mergeOptions(opts, { dependsOn }) : opts),
        ignoreChanges: inputPaths(opts.ignoreChanges),
        // The engine would take "*" to mean a failed step too, and is never told which inputs changed.
        replaceOnChanges: undefined,
        import: undefined,
        // Made first, the new container would find the old one by its marker, which would then be destroyed.
        deleteBeforeReplace: true,
      },
    );
    const stored = this.settings as unknown as WithUnknowns;
    defineLazily(this, "settings", () =>
      stored.apply((settings) => (isPlain(settings) ? wholeSettings(settings) : settings), true),
    );
    defineLazily(this, "sources", () => pulumi.output(prepared.then(({ sources }) => sources)));
    void prepared.then(({ warnings, context, spec }) =>
      warnings.forEach((warning) => context?.warnOnce(warning, spec.__helper.urn)),
    );
  }
}
