import { ContainerLegacy } from "@muhlba91/pulumi-proxmoxve";
import * as pulumi from "@pulumi/pulumi";
import { containerArgs, HelperInstall } from "pulumi-helper-container";

// docs/reference/proxmoxve.md has the config that this needs.
const config = new pulumi.Config();

const container = new ContainerLegacy(
  "dns",
  {
    ...containerArgs("unbound", { name: "dns", templateFileId: config.require("template") }),
    startup: { order: 1 },
  },
  // This resource answers some changes, such as a new password, with a new container.
  { protect: true },
);

const install = new HelperInstall("dns", { ctid: container.vmId, app: "unbound" });

export const ctid = container.vmId;
export const url = install.url;
