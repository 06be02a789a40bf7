import type * as pulumi from "@pulumi/pulumi";
import { SETTING_FIELDS } from "../model";
import { SETTING_KEYS, type Settings } from "../settings";
import type { HelperInstallArgs } from "./args";
import { installSchema, type InstallArguments } from "./inputs/argument-schemas";
import { HelperResource, type ResourceKind } from "./helper-resource";
import { installInputs, withEnv } from "./inputs/inputs";

/** The settings that act inside a container. The rest, its password and keys too, belong to whatever made it. */
const INSTALL_SETTINGS = SETTING_KEYS.filter((key) => SETTING_FIELDS[key].forInstall);

export const INSTALL: ResourceKind<InstallArguments & { ctid: number }> = {
  type: "pulumi-nodejs:dynamic/helper:HelperInstall",
  provider: "install",
  schema: installSchema,
  async inputs(request) {
    const inputs = await installInputs(request, INSTALL_SETTINGS);
    return { ...inputs, spec: { ...inputs.spec, ctid: request.args.ctid } };
  },
};

/**
 * Runs an app's installer, or steps, in a container that something else made. Deleting it leaves the container alone.
 * @example
 * new HelperInstall("cache", { ctid: container.vmId, app: "apt-cacher-ng" });
 */
export class HelperInstall extends HelperResource<Partial<Settings>> {
  constructor(name: string, args: HelperInstallArgs, opts: pulumi.CustomResourceOptions = {}) {
    super(INSTALL, name, withEnv(args), opts);
  }
}
