import * as pulumi from "@pulumi/pulumi";
import { withLocalStorage, getStore } from "@pulumi/pulumi/runtime/state";
import assert from "node:assert/strict";
import { createRequire } from "node:module";
import path from "node:path";
import { containerArgs } from "../../../provider";

const EXAMPLE = path.resolve(__dirname, "../../../stacks/proxmoxve");
const TEMPLATE = "local:vztmpl/debian-13-standard_13.1-2_amd64.tar.zst";
const KEY = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIOMqqnkVzrm0SdG6UOoqKLsabgH5C9okWi0dh2l9GKJl";
const secret = (value: unknown) => ({ [pulumi.runtime.specialSigKey]: pulumi.runtime.specialSecretSig, value });

/** Runs a program in the example's folder. Gives each resource's inputs by its class, as the engine would get them. */
function underMocks(program: () => unknown, vars?: object): Promise<Record<string, any>> {
  return withLocalStorage(async () => {
    const inputs: Record<string, unknown> = {};
    await pulumi.runtime.setMocks({
      call: ({ inputs }) => inputs,
      newResource(resource) {
        inputs[resource.type.split(":").at(-1)!] = resource.inputs;
        return { id: "id", state: { ...resource.inputs, vmId: 123 } };
      },
    });
    getStore().settings.options.rootDirectory = EXAMPLE;
    const config = { "project:template": TEMPLATE, ...(vars && { "helper:vars": JSON.stringify(vars) }) };
    pulumi.runtime.setAllConfig(config, vars ? ["helper:vars"] : []);
    await pulumi.runtime.runInPulumiStack(async () => program());
    await pulumi.runtime.waitForRPCs();
    return inputs;
  });
}

async function argsFor(...[app, options]: Parameters<typeof containerArgs>) {
  let unsupported: string[] = [];
  const { Probe: args } = await underMocks(() => {
    const result = containerArgs(app, { templateFileId: TEMPLATE, ...options });
    unsupported = result.unsupported.map((line) => line.split(":")[0]!);
    new pulumi.CustomResource("test:index:Probe", "probe", { ...result });
  });
  return { args, unsupported };
}

describe("containerArgs", () => {
  afterEach(() => pulumi.runtime.setAllConfig({}, []));

  it("runs the example with the real ContainerLegacy, and keeps secrets secret", async () => {
    const vars = { pw: "correct horse", vlan: 30 };
    const { ContainerLegacy, HelperInstall } = await underMocks(() => createRequire(__filename)(EXAMPLE), vars);
    const { initialization, networkInterfaces, ...rest } = ContainerLegacy;
    assert.deepEqual(rest, {
      nodeName: "pve",
      unprivileged: true,
      protection: false,
      tags: ["community-script", "dns", "pulumi"],
      started: true,
      startOnBoot: true,
      startup: { order: 1 },
      waitForIp: { ipv4: true },
      operatingSystem: { templateFileId: TEMPLATE, type: "debian" },
      cpu: { cores: 1 },
      memory: { dedicated: 1024, swap: 512 },
      disk: { datastoreId: "local-lvm", size: 2 },
      features: { nesting: true, keyctl: true, fuse: false, mknod: false },
    });
    // The mock monitor moves a secret's mark up to the argument that holds it.
    assert.deepEqual(networkInterfaces, secret([{ name: "eth0", bridge: "vmbr0", vlanId: 30 }]));
    assert.deepEqual(
      initialization,
      secret({ hostname: "dns", ipConfigs: [{ ipv4: { address: "dhcp" } }], userAccount: { password: vars.pw } }),
    );
    assert.deepEqual([HelperInstall.ctid, HelperInstall.app], [123, "unbound"]);
    assert.equal(JSON.parse(HelperInstall.__helper).problem, undefined);
    assert.doesNotMatch(JSON.stringify(HelperInstall), /correct horse/);
  });

  it("passes on the network, keys and features", async () => {
    const { args, unsupported } = await argsFor(undefined, {
      name: "Web 1",
      nodeName: "pve2",
      vars: {
        ...{ ctid: 300, net: "192.0.2.10/24", gateway: "192.0.2.1", ns: ["192.0.2.53"], searchdomain: "home.arpa" },
        ...{ ipv6Method: "static", ipv6Static: "2001:db8::a/64", ipv6Gateway: "2001:db8::1" },
        ...{ sdnVnet: "zone1", mtu: 1400, mac: "02:00:00:00:00:01" },
        ...{ tun: true, mountFs: ["nfs"], sshAuthorizedKey: [`${KEY} a`, `${KEY} b`] },
      },
    });
    assert.deepEqual(unsupported, []);
    assert.deepEqual([args.nodeName, args.vmId, args.features.mounts], ["pve2", 300, ["nfs"]]);
    assert.deepEqual(args.devicePassthroughs, [{ path: "/dev/net/tun" }]);
    assert.deepEqual(args.networkInterfaces, [
      { name: "eth0", bridge: "zone1", mtu: 1400, macAddress: "02:00:00:00:00:01" },
    ]);
    assert.deepEqual(args.initialization, {
      hostname: "web-1",
      dns: { domain: "home.arpa", servers: ["192.0.2.53"] },
      ipConfigs: [
        {
          ipv4: { address: "192.0.2.10/24", gateway: "192.0.2.1" },
          ipv6: { address: "2001:db8::a/64", gateway: "2001:db8::1" },
        },
      ],
      userAccount: { keys: [`${KEY} a`, `${KEY} b`] },
    });
  });

  it("marks a password as secret although it was given as plain text", async () => {
    const { args } = await argsFor("unbound", { vars: { pw: "correct horse" } });
    assert.equal(args.initialization[pulumi.runtime.specialSigKey], pulumi.runtime.specialSecretSig);
  });

  it("gives an app the volume that its installer needs", async () => {
    const { args } = await argsFor("authentik");
    assert.deepEqual(args.mountPoints, [
      { volume: "local-lvm", path: "/opt/authentik-data", size: "1G", backup: true },
    ]);
  });

  it("names what the resource cannot express, and leaves it out", async () => {
    const { args, unsupported } = await argsFor("jellyfin", {
      vars: { net: "192.0.2.10/24-192.0.2.20/24", timezone: "Europe/Oslo", mountFs: ["nfs", "ext4"], ssh: true },
    });
    assert.deepEqual(unsupported, ["version", "net", "timezone", "mountFs", "gpu", "ssh"]);
    assert.deepEqual(args.initialization.ipConfigs, [{ ipv4: { address: "dhcp" } }]);
    assert.deepEqual(args.features.mounts, ["nfs"]);
    assert.equal("unsupported" in args, false);
    assert.deepEqual((await argsFor("unbound", { templateFileId: undefined })).unsupported, ["os"]);
  });

  it("gives a distribution the type that Proxmox knows it by", async () => {
    const templateFileId = "local:vztmpl/rockylinux-9-default_20240912_amd64.tar.xz";
    const { args, unsupported } = await argsFor(undefined, { templateFileId, vars: { os: "rockylinux", version: 9 } });
    assert.deepEqual([args.operatingSystem.type, unsupported], ["centos", []]);
  });

  it("refuses an output among the settings, and an unknown app", async () => {
    await underMocks(() => {
      for (const vars of [{ cpu: pulumi.output(2) }, { tags: [pulumi.output("a")] }] as any[])
        assert.throws(() => containerArgs("unbound", { vars }), /takes plain values/);
      assert.throws(() => containerArgs("unbund"), /unbound/);
    });
  });
});
