import type * as pulumi from "@pulumi/pulumi";
import type { Settings } from "../settings";
import type { HelperContainerArgs } from "./args";
import { containerSchema, type ContainerArguments } from "./inputs/argument-schemas";
import { HelperResource, type ResourceKind } from "./helper-resource";
import { containerInputs, withEnv } from "./inputs/inputs";

export const CONTAINER: ResourceKind<ContainerArguments> = {
  type: "pulumi-nodejs:dynamic/helper:HelperContainer",
  provider: "container",
  outputs: ["appVersion", "captured"],
  schema: containerSchema,
  inputs: containerInputs,
};

/**
 * An LXC container on Proxmox VE, with a helper-scripts app or your own steps in it.
 * @example
 * const cache = new HelperContainer("cache", { app: "apt-cacher-ng" });
 */
export class HelperContainer extends HelperResource<Settings> {
  /** The installed release, where the app's scripts record one. */
  declare readonly appVersion: pulumi.Output<string | undefined>;
  /** What each script of `capture` printed, without its last line breaks. A secret, and absent without `capture`. */
  declare readonly captured: pulumi.Output<Record<string, string>>;

  constructor(name: string, args: HelperContainerArgs = {}, opts: pulumi.CustomResourceOptions = {}) {
    super(CONTAINER, name, withEnv(args), opts);
  }
}
