// The edits that a program can get: for each argument, the values that it is tried with.
import fc from "fast-check";
import type { HelperContainerArgs } from "../../provider";
import { FIXTURE_APPS } from "../support/provider";
import { HOST_FOLDER } from "./cluster";
import { FAILING_STEP, QUIET_PATCH } from "./software";

export type Args = HelperContainerArgs & { mounts?: Mount[]; vars?: Record<string, unknown> };
export type Mount = {
  path: string;
  size?: number;
  volume?: string;
  hostPath?: string;
  backup?: boolean;
  readOnly?: boolean;
};
/** `vars.NAME`, `mounts.PATH` or an argument, and its new value. `undefined` takes it out. */
export type Edit = [string, unknown];

export const MOUNT_PATHS = ["/data", "/data/deep", "/share", "/lent"];
const step = (name: string) => ({ name, run: `echo ${name} >>/root/ran` });
const key = (text: string) => `ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAI${text.repeat(43)}`;
const ON = [true, false];

/** Where the faults have been. These come up more often. */
const RISKY: Record<string, unknown[]> = {
  "mounts./data": [
    { size: 1 },
    { size: 1 },
    { size: 2 },
    { size: 1, backup: false },
    { size: 1, storage: "tank" },
    { hostPath: HOST_FOLDER },
  ],
  "vars.pw": ["first-password", "second-password"],
  "vars.ns": ["192.0.2.1"],
  devices: [[{ path: "/dev/ttyUSB7" }], [{ path: "/dev/ttyUSB7", gid: 20 }]],
  steps: [[step("a")], [step("a"), step("b")], [step("c")], [step("a"), { name: "bad", run: FAILING_STEP }]],
  app: ["moody", "moody"],
  env: [{ FAIL_INSTALL: "1" }, { FAIL_UPDATE: "1" }],
  update: [1, 2, 3],
  patch: [1, 2, QUIET_PATCH],
  allowOsUpgrade: [true, true, true],
  "vars.version": ["12", "13"],
  allowRestart: [false, false],
  backupTo: ["nas", "nas"],
  onUpdateFailure: ["rollback", "rollback"],
  idmap: [1500, 1600].map((hostId) => [{ type: "uid", id: 1000, hostId }]),
};

export const VALUES: Record<string, unknown[]> = {
  ...RISKY,
  "mounts./data/deep": [{ size: 1 }, { size: 1, readOnly: true }, { size: 1, options: ["noatime"] }],
  "mounts./share": [
    { hostPath: HOST_FOLDER },
    { hostPath: HOST_FOLDER, shared: true },
    { hostPath: HOST_FOLDER, owner: { uid: 1001, gid: 1001 } },
  ],
  ...{
    "vars.cpu": [2],
    "vars.ram": [768, 2048],
    "vars.disk": [6, 8],
    "vars.hostname": ["www"],
    "vars.tags": [["a"], ["a", "b"]],
  },
  ...{ "vars.brg": ["vmbr1"], "vars.vlan": [5], "vars.mtu": [1400], "vars.net": ["192.0.2.20/24-192.0.2.29/24"] },
  ...{
    "vars.fuse": ON,
    "vars.tun": ON,
    "vars.gpu": [true, true],
    "vars.protection": ON,
    "vars.timezone": ["Asia/Tokyo"],
  },
  ...{ "vars.sshAuthorizedKey": [key("A"), key("B")], "vars.ssh": ON, "vars.containerStorage": ["tank", "local-lvm"] },
  ...{ "vars.unprivileged": [false], allowReplace: [true, true, true], onFailure: ["destroy"] },
  ...{
    node: ["pve", "pve2"],
    started: ON,
    onBoot: ON,
    swap: [0],
    startup: [{ order: 1 }],
    pool: ["home"],
    firewall: ON,
  },
  ...{ description: ["one", "two"], keepOtherTags: ON, restoreFrom: ["latest", "latest"], installedByHand: [true] },
  ...{ healthCheck: [{ run: "test ! -e /root/broken" }], capture: [{ last: "tail -n 1 /root/ran || true" }] },
  ...{
    answers: [{ question: "y" }],
    acceptExternalInstaller: [true],
    template: ["debian-13-standard_13.1-1_amd64.tar.zst"],
  },
  backupSchedule: [{ at: "03:00" }, { at: "03:00" }, { at: "sun 01:00", keep: { last: 3 } }, false],
  // Only a sequence that begins with a container made by hand sets it. Any may take it out.
  adopt: [],
  addons: [["note"], ["note"]],
  networks: [[{ name: "eth1", bridge: "vmbr1" }], [{ name: "eth1", bridge: "vmbr0", vlan: 9 }]],
  lxc: [
    ["lxc.prlimit.nofile: 4000"],
    ["lxc.prlimit.nofile: 4000", "lxc.mount.entry: none mnt/none no-such-type create=dir"],
    ["lxc.tty.max: many"],
  ],
  options: [{ cpulimit: 1.5 }, { tty: 3 }],
  files: ["one", "two"].map((content) => [
    { path: "/etc/app.conf", content },
    { path: "/data/app.conf", content },
  ]),
};

const editOf = (table: Record<string, unknown[]>): fc.Arbitrary<Edit> =>
  fc.constantFrom(
    ...Object.entries(table).flatMap(([name, values]) => [undefined, ...values].map((value): Edit => [name, value])),
  );

export const riskyEdit = editOf(RISKY);
export const anyEdit = fc.oneof(riskyEdit, editOf(VALUES));

/** A first program has about half of the risky arguments. */
export const firstEdits = fc
  .tuple(
    ...Object.entries(RISKY).map(([name, values]) =>
      fc.tuple(fc.constant(name), fc.oneof(fc.constant(undefined), fc.constantFrom(...values))),
    ),
    fc.array(editOf(VALUES), { maxLength: 3 }),
  )
  .map((parts) => [...parts.slice(0, -1), ...parts.at(-1)!].filter((edit) => edit[1] !== undefined) as Edit[]);

export function edited(args: Args, [name, value]: Edit): Args {
  const [group, inner] = name.split(/\.(.*)/);
  if (group === "vars") return { ...args, vars: { ...args.vars, [inner]: value } };
  if (group !== "mounts") return { ...args, [name]: value };
  const others = (args.mounts ?? []).filter(({ path }) => path !== inner);
  return { ...args, mounts: value ? [...others, { path: inner, ...value }] : others };
}

/** Without what another argument must come with, since that fails before any plan is made. */
export function valid({ update, restoreFrom, backupSchedule, ...args }: Args): Args {
  const whole = {
    ...args,
    ...((args.app || args.addons) && { update, source: FIXTURE_APPS }),
    ...(args.backupTo && { restoreFrom, backupSchedule }),
  };
  return JSON.parse(JSON.stringify(whole));
}
