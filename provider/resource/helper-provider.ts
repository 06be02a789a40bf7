import * as pulumi from "@pulumi/pulumi";
import type { HelperProviderArgs } from "./args";
import { parseArguments, providerSchema } from "./inputs/argument-schemas";
import { SECRET_LOGIN_KEYS } from "./inputs/plain-config";

/**
 * A connection to another Proxmox host than the stack's own, for the `provider` option. It takes nothing from the
 * stack's connection.
 * @example
 * const attic = new HelperProvider("attic", { host: "attic.lan" });
 * new HelperContainer("dns", { app: "unbound" }, { provider: attic });
 */
export class HelperProvider extends pulumi.ProviderResource {
  constructor(name: string, args: HelperProviderArgs, opts: pulumi.ResourceOptions = {}) {
    const config = Object.entries(parseArguments(providerSchema, args)).map(([key, given]) => {
      const text = pulumi
        .output(given as pulumi.Input<string | number | boolean | object | undefined>)
        .apply((value) => (typeof value === "object" ? JSON.stringify(value) : value?.toString()));
      return [
        `helper:${key}`,
        given !== undefined && [...SECRET_LOGIN_KEYS, "proxy"].includes(key) ? pulumi.secret(text) : text,
      ];
    });
    super("pulumi-nodejs", name, Object.fromEntries(config), opts);
  }
}
