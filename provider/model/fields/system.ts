import { isOn, parseVolume, splitList } from "../../proxmox";
import { distinct, type Claims } from "../config/what-we-wrote";
import { IN_PLACE, NOTED, shrinks, whileStopped } from "../cost";
import { same } from "../data";
import { costOfVersion, releaseOf } from "../software";
import { flag, listOrAbsent, numeric, option, sizeAsWanted, valuesOf } from "./config-options";
import type { SettingFields } from "./definition";
import { roomForGpu } from "./features";

/** By a template's distribution, the name that `ContainerLegacy` accepts. Without one, Proxmox sets up no network inside. */
const OS_TYPES = new Map([
  ...["alpine", "archlinux", "centos", "debian", "devuan", "fedora", "gentoo", "nixos", "opensuse", "ubuntu"].map(
    (os) => [os, os] as const,
  ),
  ["almalinux", "centos"],
  ["rockylinux", "centos"],
]);

const tagsIn = (text: string | undefined): string[] => distinct(splitList(text?.toLowerCase())).sort();

const isOwnTag = (tag: string, wanted: readonly string[] = [], claims?: Claims): boolean =>
  wanted.includes(tag) || claims?.parts?.includes(`tag ${tag}`) === true;

/** What the container is, and how large. */
export const SYSTEM = {
  ctid: { actual: (state, named) => named ?? state.ctid, legacy: { path: "vmId" } },
  hostname: {
    ...option("hostname", (text) => text?.toLowerCase()),
    discover: "always",
    legacy: { path: "initialization.hostname" },
  },
  os: {
    legacy: {
      path: "operatingSystem.type",
      value: ({ os }, template) => (template === undefined ? undefined : OS_TYPES.get(os)),
      gaps: ({ os }, template) => [
        template === undefined && "needs `templateFileId`, or `operatingSystem` or `clone` beside the result",
        !OS_TYPES.has(os) && "the resource has no `operatingSystem.type` for it",
      ],
    },
  },
  version: {
    actual: releaseOf,
    cost: ({ to = "", desired, state }) => costOfVersion(to, desired, state),
    legacy: {
      gaps: ({ os, version }, template) => [
        typeof template === "string" &&
          !template.includes(`${os}-${version}`) &&
          "`templateFileId` does not name the wanted OS and version; `resolve` shows them",
      ],
    },
  },
  cpu: { ...option("cores", numeric), discover: "always", legacy: { path: "cpu.cores" } },
  ram: { ...option("memory", (text) => Number(text ?? 512)), discover: "always", legacy: { path: "memory.dedicated" } },
  disk: {
    read(view) {
      const size = parseVolume(valuesOf(view).rootfs).sizeGib;
      const { disk } = view.spec.settings;
      const withRoom = (disk ?? 0) + roomForGpu(view.memory.gpuDevices);
      return disk !== undefined && sizeAsWanted(size, withRoom) === withRoom ? disk : sizeAsWanted(size, disk);
    },
    actual: (state, named) => state.__state.actual.disk ?? named,
    cost({ from, to, desired }) {
      if (!(Number(to) < Number(from))) return IN_PLACE;
      // A default is a minimum; only a size that the user named can be too small.
      return (desired.origins?.disk ?? "app") === "app" ? undefined : shrinks(from, "`disk`");
    },
    discover: "always",
    legacy: { path: "disk.size" },
  },
  containerStorage: {
    read: (view) => parseVolume(valuesOf(view).rootfs).storage,
    actual: (state, named) => named ?? state.__state.actual.containerStorage,
    cost: () => whileStopped("the root disk is moved while the container is stopped, and the old one stays detached"),
    needsPreflight: true,
    legacy: { path: "disk.datastoreId", value: ({ containerStorage }) => containerStorage ?? "local-lvm" },
  },
  templateStorage: {
    legacy: { gaps: ({ templateStorage }) => [templateStorage !== undefined && "`templateFileId` names the storage"] },
  },
  unprivileged: {
    read: (view) => isOn(valuesOf(view).unprivileged),
    actual: (state, named) => named ?? state.__state.actual.unprivileged,
    discover: "always",
    legacy: {
      path: "unprivileged",
      gaps: ({ unprivileged }) => [!unprivileged && "a privileged container gets no USB serial devices"],
    },
  },
  tags: {
    read(view) {
      const { spec, memory } = view;
      const isManaged = (tag: string): boolean =>
        !spec.keepOtherTags || isOwnTag(tag, spec.settings.tags, memory.claims);
      return listOrAbsent(tagsIn(valuesOf(view).tags).filter(isManaged));
    },
    write(draft, tags = [], { spec, claims }) {
      const others = spec.keepOtherTags
        ? splitList(draft.values.tags).filter((tag) => !isOwnTag(tag.toLowerCase(), tags, claims))
        : [];
      draft.set("tags", [...tags, ...others].join(";"));
    },
    // A refresh from before `keepOtherTags` has put the others' tags in the state.
    cost: ({ from = [], to = [], desired, state }) =>
      desired.keepOtherTags &&
      same(
        from.filter((tag) => isOwnTag(tag, to, state.__state.claims)),
        to,
      )
        ? NOTED
        : IN_PLACE,
    whenUnset: "delete",
    discover: "always",
    legacy: { path: "tags" },
  },
} satisfies SettingFields;

export const BEHAVIOUR = {
  timezone: {
    ...option("timezone", (text) => text),
    discover: "unless-default",
    legacy: { gaps: ({ timezone }) => [timezone !== "host" && "the resource has no such option"] },
  },
  // plan/inputs/stored-inputs.ts hands it to `options`, which had it first. So a program can move it between the two freely.
  cmode: { cost: () => NOTED, whenUnset: "delete", legacy: { path: "console.type" } },
  protection: { ...option("protection", isOn, flag), discover: "unless-default", legacy: { path: "protection" } },
} satisfies SettingFields;
