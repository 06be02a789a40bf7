// Generated from keys.ts by `npm run docs`.

/** Carries each setting's description to the editor. */
export interface KeyDocs {
  /**
   * How many of the node's cores it may use.
   * Takes a whole number from 1 to 128.
   * A change applies to the running container. In a file: `var_cpu`.
   * @default 1
   */
  cpu: unknown;
  /**
   * Memory in MiB.
   * Takes a whole number of MiB, at least 256, or a size such as 2G.
   * A change applies to the running container. In a file: `var_ram`.
   * @default 1024
   */
  ram: unknown;
  /**
   * Size of the root disk in GiB. It can grow, and never shrinks.
   * Takes a whole number of GiB, at least 1, or a size such as 8G.
   * A change applies to the running container. In a file: `var_disk`.
   * @default 4
   */
  disk: unknown;
  /**
   * Storage of the root disk, chosen on the node if unset. A change moves the disk while stopped.
   * Takes the ID of a storage, such as local-lvm.
   * A change restarts the container. In a file: `var_container_storage`.
   */
  containerStorage: unknown;
  /**
   * Storage of the OS template, chosen on the node if unset.
   * Takes the ID of a storage, such as local-lvm.
   * A change does nothing to a container that exists. In a file: `var_template_storage`.
   */
  templateStorage: unknown;
  /**
   * Distribution of the template.
   * Takes a distribution, such as debian.
   * A change needs a new container, and so `allowReplace`. In a file: `var_os`.
   * @default "debian"
   */
  os: unknown;
  /**
   * Release of the distribution.
   * Takes a release, such as 13 or 24.04.
   * A change needs a new container, and so `allowReplace`. In a file: `var_version`.
   * @default "13"
   */
  version: unknown;
  /**
   * Map the container's root to an ordinary user. A privileged container also gets USB serial devices.
   * A change needs a new container, and so `allowReplace`. In a file: `var_unprivileged`.
   * @default true
   */
  unprivileged: unknown;
  /**
   * Its number in Proxmox. If unset, the cluster's next free one.
   * Takes a whole number from 100 to 999999999.
   * A change needs a new container, and so `allowReplace`. In a file: `var_ctid`.
   */
  ctid: unknown;
  /**
   * Its name in Proxmox and on the network. If unset, the resource's name made valid.
   * Takes a hostname: letters, digits and inner hyphens, at most 63 between dots and 64 in all, and not just 0.
   * A change applies to the running container. In a file: `var_hostname`.
   */
  hostname: unknown;
  /**
   * Proxmox tags, as a lower-case set. An app always carries community-script too.
   * Takes a list of tags made of letters, digits, _, -, + and dots.
   * A change applies to the running container. In a file: `var_tags`.
   */
  tags: unknown;
  /**
   * Time zone; host follows the node.
   * Takes host, UTC or a zone such as Europe/Berlin.
   * A change restarts the container. In a file: `var_timezone`.
   * @default "host"
   */
  timezone: unknown;
  /**
   * What Proxmox's console opens: a tty, /dev/console, or a shell with no login. If unset, a tty.
   * Takes tty, console or shell.
   * A change restarts the container. In a file: `var_cmode`.
   */
  cmode: unknown;
  /**
   * Have Proxmox refuse to remove the container and its disks.
   * A change applies to the running container. In a file: `var_protection`.
   * @default false
   */
  protection: unknown;
  /**
   * Bridge that eth0 joins.
   * Takes the name of a network interface, such as vmbr0.
   * A change restarts the container. In a file: `var_brg`.
   * @default "vmbr0"
   */
  brg: unknown;
  /**
   * SDN vnet that eth0 joins instead of the bridge.
   * Takes the name of a network interface, such as vmbr0.
   * A change restarts the container. In a file: `var_sdn_vnet`.
   */
  sdnVnet: unknown;
  /**
   * IPv4 address of eth0, or none. From a range the first free address is taken and kept. A change between two static addresses needs no restart.
   * Takes dhcp, none, a host's address with its prefix (/8 to /32) such as 192.168.1.10/24, or a rising range in one subnet such as 192.168.1.10/24-192.168.1.20/24.
   * A change restarts the container. In a file: `var_net`.
   * @default "dhcp"
   */
  net: unknown;
  /**
   * IPv4 gateway. Used only with a static address in the same subnet.
   * Takes an IPv4 address without a prefix, such as 192.168.1.1.
   * A change applies to the running container. In a file: `var_gateway`.
   */
  gateway: unknown;
  /**
   * How eth0 gets an IPv6 address: auto is SLAAC, none assigns nothing, disable turns IPv6 off inside.
   * Takes auto, dhcp, static, none or disable.
   * A change restarts the container. In a file: `var_ipv6_method`.
   * @default "none"
   */
  ipv6Method: unknown;
  /**
   * IPv6 address for the static method.
   * Takes an IPv6 address with its prefix (/8 to /128), such as fd00::10/64.
   * A change restarts the container. In a file: `var_ipv6_static`.
   */
  ipv6Static: unknown;
  /**
   * IPv6 gateway for the static method.
   * Takes an IPv6 address without a prefix, such as fd00::1.
   * A change restarts the container. In a file: `var_ipv6_gateway`.
   */
  ipv6Gateway: unknown;
  /**
   * VLAN tag of eth0.
   * Takes a whole number from 1 to 4094.
   * A change restarts the container. In a file: `var_vlan`.
   */
  vlan: unknown;
  /**
   * MTU of eth0. If unset, the bridge's.
   * Takes a whole number from 576 to 65535.
   * A change restarts the container. In a file: `var_mtu`.
   */
  mtu: unknown;
  /**
   * MAC address of eth0. If unset, one is generated and kept.
   * Takes a unicast MAC address (even first byte), such as 02:00:00:AB:CD:01.
   * A change restarts the container. In a file: `var_mac`.
   */
  mac: unknown;
  /**
   * DNS servers, in order. If unset, the node's.
   * Takes a list of IP addresses.
   * A change restarts the container. In a file: `var_ns`.
   */
  ns: unknown;
  /**
   * DNS search domains. If unset, the node's.
   * Takes a list of domain names.
   * A change restarts the container. In a file: `var_searchdomain`.
   */
  searchdomain: unknown;
  /**
   * Root's password. If unset, the console logs in by itself.
   * Takes at least 5 characters on one line.
   * A change applies to the running container. In a file: `var_pw`.
   */
  pw: unknown;
  /**
   * Let root log in over SSH.
   * A change applies to the running container. In a file: `var_ssh`.
   * @default false
   */
  ssh: unknown;
  /**
   * Public keys that may log in as root. A .vars file holds one; the other layers take several.
   * Takes OpenSSH public keys, one per line, such as ssh-ed25519 AAAA... me@laptop.
   * A change applies to the running container. In a file: `var_ssh_authorized_key`.
   */
  sshAuthorizedKey: unknown;
  /**
   * Allow containers inside. Recent systemd needs it too.
   * A change restarts the container. In a file: `var_nesting`.
   * @default true
   */
  nesting: unknown;
  /**
   * Allow the keyctl() system call. An unprivileged container always has it.
   * A change restarts the container. In a file: `var_keyctl`.
   * @default false
   */
  keyctl: unknown;
  /**
   * Allow creating device nodes.
   * A change restarts the container. In a file: `var_mknod`.
   * @default false
   */
  mknod: unknown;
  /**
   * Allow FUSE mounts.
   * A change restarts the container. In a file: `var_fuse`.
   * @default false
   */
  fuse: unknown;
  /**
   * File system types that the container may mount.
   * Takes a list of file system types, such as nfs,cifs.
   * A change restarts the container. In a file: `var_mount_fs`.
   */
  mountFs: unknown;
  /**
   * Pass /dev/net/tun through, for VPNs.
   * A change restarts the container. In a file: `var_tun`.
   * @default false
   */
  tun: unknown;
  /**
   * Pass the node's GPU devices through.
   * A change restarts the container. In a file: `var_gpu`.
   * @default false
   */
  gpu: unknown;
  /**
   * Fetch apt packages through a cacher. Needs its address.
   * A change applies to the running container. In a file: `var_apt_cacher`.
   * @default false
   */
  aptCacher: unknown;
  /**
   * Address of the apt cacher. A bare host means port 3142.
   * Takes a host, host:port or http(s) URL.
   * A change applies to the running container. In a file: `var_apt_cacher_ip`.
   */
  aptCacherIp: unknown;
  /**
   * Proxy for HTTP and HTTPS inside the container.
   * Takes a URL such as http://proxy.lan:3128.
   * A change applies to the running container. In a file: `var_http_proxy`.
   */
  httpProxy: unknown;
  /**
   * What is reached without the proxy. If unset, the loopback names and .local.
   * Takes a list of hosts, domains and networks.
   * A change applies to the running container. In a file: `var_http_no_proxy`.
   */
  httpNoProxy: unknown;
  /**
   * Trust the node's local CA certificates inside. auto means no.
   * A change applies to the running container. In a file: `var_inherit_host_ca`.
   * @default false
   */
  inheritHostCa: unknown;
  /**
   * Show the installer's whole output.
   * A change does nothing to a container that exists. In a file: `var_verbose`.
   * @default false
   */
  verbose: unknown;
  /**
   * GitHub token for installers, which lifts GitHub's rate limit.
   * Takes a token without blanks.
   * A change does nothing to a container that exists. In a file: `var_github_token`.
   */
  githubToken: unknown;
  /**
   * Tag of the app's own release, to install instead of the latest. `update` takes the app to it.
   * Takes a release tag, such as v1.2.3.
   * A change does nothing to a container that exists. In a file: `var_appversion`.
   */
  appversion: unknown;
  /**
   * Script that runs on the node, as root, after the install.
   * Takes the path of a script on the node.
   * A change does nothing to a container that exists. In a file: `var_post_install`.
   */
  postInstall: unknown;
}
