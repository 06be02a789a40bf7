// ID maps: a container's own, and that of one mount point.
import { run } from "../system";
import type { Config } from "./config-file";

export const UNPRIVILEGED_ROOT = 100000;

/** Kind, first ID inside, first ID outside, count. */
export type Mapping = [kind: string, inside: number, outside: number, count: number];

function parseMapping(text: string): Mapping {
  const [, kind, ...numbers] = /^([ug])[\s:]+(\d+)[\s:]+(\d+)[\s:]+(\d+)\s*$/.exec(text) ?? [];
  if (!kind) throw new Error(`failed to parse idmap: ${text}`);
  return [kind, ...numbers.map(Number)] as Mapping;
}

export const hasOwnMap = ({ raw }: Config): boolean => raw.some(([key]) => key === "lxc.idmap");

/** Empty for a privileged container. */
export function idMapOf(config: Config): Mapping[] {
  if (hasOwnMap(config))
    return config.raw.flatMap(([key, value]) => (key === "lxc.idmap" ? [parseMapping(value)] : []));
  return config.values.unprivileged === "1" ? ["u", "g"].map((kind) => [kind, 0, UNPRIVILEGED_ROOT, 65536]) : [];
}

export const rootId = (config: Config): number =>
  idMapOf(config).find(([kind, inside]) => kind === "u" && inside === 0)?.[2] ?? 0;

/** From the IDs on the disk to those of the container's processes. An ID that the mount does not name stays as it is. */
function diskMap(container: Mapping[], option: string): Mapping[] {
  if (option === "passthrough") return container;
  const named = option.split(";").map(parseMapping);
  return container.flatMap(([kind, inside, outside, count]) => {
    const own = named.filter(([other]) => other === kind);
    const edges = own
      .flatMap(([, first, , size]) => [first, first + size])
      .filter((id) => id > inside && id < inside + count);
    const cuts = [...new Set([inside, ...edges, inside + count])].sort((a, b) => a - b);
    return cuts.slice(1).map((end, index): Mapping => {
      const id = cuts[index]!;
      const match = own.find(([, first, , size]) => id >= first && id < first + size);
      return [kind, match ? match[2] + id - match[1] : outside + id - inside, outside + id - inside, end - id];
    });
  });
}

// mount(8) of Debian 12 cannot do this. The numbers are open_tree, mount_setattr and move_mount, on any processor.
const BIND_MAPPED = `use strict;
my ($source, $target, $uids, $gids) = @ARGV;
my ($holder, $empty) = (open(my $ready, "-|", qw(unshare --user sh -c), "echo; exec sleep 60"), "");
END { local $?; kill 9, $holder }
<$ready>;
for ([uid_map => $uids], [gid_map => $gids]) {
    open my $map, ">", "/proc/$holder/$$_[0]" or die;
    syswrite $map, $$_[1] or die "cannot write $$_[0]: $!\\n";
}
open my $namespace, "<", "/proc/$holder/ns/user" or die;
my $tree = syscall 428, -100, $source, 1;
my $attributes = pack "Q4", 0x100000, 0, 0, fileno $namespace;
syscall(442, $tree, $empty, 0x1000, $attributes, 32) == 0 or die "mount_setattr: $!\\n";
syscall(429, $tree, $empty, -100, $target, 4) == 0 or die "move_mount: $!\\n";`;

export function bindMapped(config: Config, option: string, source: string, target: string): void {
  const map = diskMap(idMapOf(config), option);
  const lines = ["u", "g"].map((kind) =>
    map.flatMap(([other, ...ids]) => (other === kind ? `${ids.join(" ")}\n` : [])).join(""),
  );
  run("perl", ["-e", BIND_MAPPED, source, target, ...lines]);
}
