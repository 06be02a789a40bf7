// Containers as people have made them by hand: options for `pct create`, and raw lines.
import fc from "fast-check";

const maybe = <T>(...values: T[]) => fc.option(fc.constantFrom(...values), { nil: undefined, freq: 2 });
const parts = (...choices: fc.Arbitrary<string | undefined>[]) =>
  fc.tuple(...choices).map((chosen) => chosen.filter(Boolean).join());
const orNone = (value: fc.Arbitrary<string>) => fc.option(value, { nil: undefined, freq: 2 });

const network = (name: string) =>
  parts(
    fc.constant(`name=${name},bridge=vmbr0`),
    maybe("ip=dhcp", "ip=manual", "ip=192.0.2.30/24,gw=192.0.2.1", "ip=192.0.2.31/24,gw=10.0.0.1", "ip=192.0.2.0/24"),
    maybe("ip6=auto", "ip6=manual", "ip6=2001:DB8::7/64", "ip6=2001:db8::8/64,gw6=2001:db8::1"),
    maybe("tag=7"),
    maybe("mtu=1400"),
    maybe("firewall=1", "firewall=0"),
    maybe("rate=2.5", "link_down=1", "trunks=2;3"),
  );

const mount = (...paths: string[]) =>
  parts(
    fc.constantFrom("local-lvm:1", "local-lvm:0.3", "/srv/with blank", "/srv/share/"),
    fc.constantFrom(...paths).map((path) => `mp=${path}`),
    maybe("ro=1"),
    maybe("backup=1", "backup=0"),
    maybe("mountoptions=nosuid;noatime"),
    maybe("replicate=0", "acl=1", "shared=1", "idmap=u:5:6:1;g:5:7:1", "idmap=passthrough"),
  );

export const handMadeContainer = fc.record({
  options: fc.record({
    hostname: maybe("Box", "box.example.org", "other"),
    unprivileged: fc.constantFrom("0", "1"),
    rootfs: fc.constantFrom("local-lvm:2", "local-lvm:2.2,mountoptions=noatime"),
    cores: maybe("1", "3"),
    memory: maybe("64", "700"),
    swap: maybe("0", "100"),
    features: fc.constantFrom(undefined, "nesting=1", "keyctl=1,fuse=1", "mount=nfs;cifs,force_rw_sys=1"),
    tags: maybe("a;b", "community-script", "192.0.2.9;proxmox-helper-scripts"),
    nameserver: maybe("192.0.2.1 192.0.2.2"),
    searchdomain: maybe("Example.org", "192.0.2.1"),
    timezone: maybe("host", "Europe/Paris"),
    onboot: maybe("0", "1"),
    protection: maybe("1"),
    startup: maybe("3", "up=5,down=6"),
    cpulimit: maybe("1.5"),
    cmode: maybe("shell"),
    console: maybe("0"),
    description: maybe("<h2>Unbound LXC</h2>", "mine, 100%"),
    net0: orNone(fc.oneof(network("eth0"), network("lan"))),
    net2: orNone(network("eth2")),
    mp0: orNone(mount("/data/", "/data/deep", "relative")),
    mp4: orNone(mount("/data", "/media")),
    dev1: maybe("/dev/null,gid=44", "path=/dev/zero,mode=0600,deny-write=1"),
  }),
  lines: fc
    .subarray([
      ["lxc.cap.drop: "],
      ["lxc.cgroup2.devices.allow: c 10:200 rwm", "lxc.mount.entry: /dev/net/tun  dev/net/tun none bind,create=file"],
      ["lxc.apparmor.profile: unconfined", "lxc.apparmor.profile: unconfined"],
      ["lxc.uts.name: odd"],
      ["lxc.idmap: u 0 100000 1000", "lxc.idmap: u 1000 1000 1", "lxc.idmap: g 0 100000 65536"],
    ])
    .map((groups) => groups.flat()),
});
