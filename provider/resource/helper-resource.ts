import * as pulumi from "@pulumi/pulumi";
import type * as z from "zod/mini";
import { secretsOf, type InstallSpec } from "../model";
import type { SettingKey, Settings, Source } from "../settings";
import { parseArguments } from "./argument-schemas";
import { problemOf, type InputRequest, type Inputs } from "./inputs";
import { wrapAt } from "./marked-secrets";
import { ignoredFields, inputPaths, timeoutsOf } from "./resource-options";
import { settle } from "./settle";
import { StackContext } from "./stack-context";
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
const ALWAYS = [
  "settings",
  "origins",
  "__helper",
  "backupTo",
  "keepOtherTags",
  "ctid",
  "node",
  "hostname",
  "ip",
  "ipv6",
  "mac",
  "url",
];
const NO_INPUTS = new Set(["vars", "varsDir", "strict"]);

/** Stored with every resource, and run by refresh and destroy in all later releases: this text must never change. */
const loader = (provider: string): string =>
  `exports.handler = () => require("module").createRequire(process.cwd() + "/")("pulumi-helper-container/provider").${provider}();`;

interface Prepared extends Inputs {
  values: Record<string, unknown>;
  dependencies: pulumi.Resource[];
  context?: StackContext;
}

/** Never rejects: a problem becomes an input, which `check` reports on the resource's own row, without a stack trace. */
async function prepare<Arguments>(
  kind: ResourceKind<Arguments>,
  name: string,
  args: object,
  opts: pulumi.CustomResourceOptions,
): Promise<Prepared> {
  const parent = opts.parent === pulumi.runtime.getStackResource() ? undefined : opts.parent;
  const [given, urn] = await Promise.all([settle(args), settle(pulumi.createUrn(name, kind.type, parent))]);
  const { dependencies, secrets } = given;
  const meta = { urn: String(urn.value), ignored: ignoredFields(opts.ignoreChanges), timeouts: {} };
  for (const secret of secretsOf({ ...(given.value as object), __helper: { secrets } } as InstallSpec))
    redactor.add(secret);
  try {
    if (opts.import !== undefined) {
      throw new HelperError(ExitCode.invalidInput, "Pulumi cannot import a dynamic resource.", {
        phase: "settings",
        remedy: "Remove `import`, and take the container over with `adopt: true` and `vars: { ctid }`.",
      });
    }
    const context = StackContext.current();
    const inputs = await kind.inputs({
      name,
      args: parseArguments(kind.schema, given.value),
      secrets,
      meta: { ...meta, timeouts: timeoutsOf(opts), retains: opts.retainOnDelete || undefined },
      context,
    });
    const values = wrapAt(inputs.spec, inputs.spec.__helper.secrets, pulumi.secret) as Record<string, unknown>;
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
    return { spec, values: spec, sources: {}, warnings: [], dependencies };
  }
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
    const prepared = prepare(kind, name, args, opts);
    const given = Object.keys(args).filter((key) => !NO_INPUTS.has(key) && key !== "sources");
    const keys = new Set([...ALWAYS, ...(kind.outputs ?? []), ...given, ...("app" in args ? ["source"] : [])]);
    const props = Object.fromEntries([...keys].map((key) => [key, prepared.then(({ values }) => values[key])]));
    // Pulumi replaces a resource along with the one that it is in only if it can see the input that ties them.
    const host = "ctid" in args && { ctid: pulumi.output(args.ctid as pulumi.Input<number>).apply(() => props.ctid) };
    const dependsOn: Promise<pulumi.Resource[]> = prepared.then(({ dependencies }) => dependencies);
    super(
      kind.type,
      name,
      { ...props, ...host, __provider: loader(kind.provider) },
      {
        ...pulumi.mergeOptions(opts, { dependsOn }),
        ignoreChanges: inputPaths(opts.ignoreChanges),
        // The engine would take "*" to mean a failed step too, and is never told which inputs changed.
        replaceOnChanges: undefined,
        import: undefined,
        // Made first, the new container would find the old one by its marker, which would then be destroyed.
        deleteBeforeReplace: true,
      },
    );
    this.sources = pulumi.output(prepared.then(({ sources }) => sources));
    void prepared.then(({ warnings, context, spec }) =>
      warnings.forEach((warning) => context?.warnOnce(warning, spec.__helper.urn)),
    );
  }
}
