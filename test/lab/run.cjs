// `npm run lab -- [--nodes 2] COMMAND`: sets up what the lab needs, then runs COMMAND beside a fresh node.
const { createHash } = require("node:crypto");
const fs = require("node:fs");
const path = require("node:path");
const { bootstrap, cached, findOnPath, installPackages, part, run } = require("../../scripts/bootstrap.cjs");
const { pulumiCli } = require("../../scripts/pulumi-cli.cjs");

const HOST_PACKAGES = `lxc mmdebstrap debian-archive-keyring uidmap iproute2 openssh-server openssh-client openssl zstd
  dnsmasq-base sudo iputils-ping dpkg-dev tmux tzdata procps perl e2fsprogs`.split(/\s+/);
const GUEST_PACKAGES = "nginx-light sudo curl mc jq netcat-openbsd apt-cacher-ng avahi-daemon".split(" ");
/** LAB_PACKAGES=upstream: what the helper scripts that need nothing but Debian install. */
const UPSTREAM_PACKAGES = `ddclient smokeping squid apache2-utils transmission-daemon unbound unbound-host valkey
  mariadb-server mariadb-client gawk rsync socat libdbi-perl pv dns-root-data`.split(/\s+/);
/** Of the packages of Debian's standard system, those that installers take for granted. */
const STANDARD_PACKAGES = "file xz-utils bzip2 perl python3 ucf".split(" ");

const read = (file) => fs.readFileSync(path.join(__dirname, file), "utf8");
const hash = (...texts) => createHash("sha256").update(texts.join("\0")).digest("hex").slice(0, 12);

function cgroupMount() {
  return /^\S+ (\S+) cgroup2 rw/m.exec(fs.readFileSync("/proc/mounts", "utf8"))?.[1];
}

/** Why this machine cannot run a lab, or undefined if it can. */
function labObstacle() {
  if (process.platform !== "linux") return "the lab needs Linux";
  if (process.getuid() !== 0) return "the lab needs root";
  if (!findOnPath("apt-get")) return "the lab needs Debian or Ubuntu, for apt";
  if (!cgroupMount()) return "the lab needs a writable cgroup2 file system";
  try {
    run("unshare", ["--mount", "--net", "--pid", "--fork", "true"], { stdio: "ignore" });
  } catch {
    return "the lab needs to create namespaces, which this machine forbids";
  }
}

function buildTemplate(folder, ...args) {
  // A mount namespace, so that an interrupted build leaves no mount behind.
  run("unshare", ["--mount", "bash", path.join(__dirname, "setup/build-template.sh"), folder, ...args]);
}

/** LAB_TEMPLATES=internet: Debian 13 and Debian 12, whose packages the command itself must serve as mirror.test. */
function internetTemplates() {
  return cached(`templates-${hash(read("setup/build-template.sh"), ...STANDARD_PACKAGES)}`, (draft) => {
    part("Building the Debian 13 and Debian 12 container templates (about two minutes, once)", () => {
      for (const [folder, suite] of Object.entries({ ".": "trixie", "debian-12": "bookworm" })) {
        buildTemplate(path.join(draft, folder), suite, `http://mirror.test/debian ${suite} main`, ...STANDARD_PACKAGES);
      }
    });
  });
}

function template() {
  const folder = cached(`template-${hash(read("setup/build-template.sh"))}`, (draft) => {
    part("Building the Debian 13 container template (about a minute, once)", () =>
      buildTemplate(draft, "trixie", "http://192.0.2.1/debian ./"),
    );
  });
  const asked = (process.env.LAB_PACKAGES ?? "").split(/[\s,]+/).filter(Boolean);
  const wanted = [...GUEST_PACKAGES, ...asked.flatMap((name) => (name === "upstream" ? UPSTREAM_PACKAGES : name))];
  const missing = wanted.filter((name) => !fs.existsSync(path.join(folder, "repository/fetched", name)));
  if (missing.length > 0) {
    part(`Fetching ${missing.length} packages for the lab's apt repository`, () =>
      run("flock", [folder, "bash", path.join(__dirname, "setup/fetch-packages.sh"), folder, ...missing]),
    );
  }
  return folder;
}

/** The lab's TypeScript as JavaScript: a test calls the stand-ins thousands of times. */
function compile() {
  const files = fs.readdirSync(__dirname, { recursive: true }).filter((file) => /\.(ts|sh)$/.test(file));
  return cached(`lab-${hash(...files.sort().flatMap((file) => [file, read(file)]))}`, (draft) => {
    const { transpile } = require("typescript");
    const options = { module: "commonjs", target: "es2022", esModuleInterop: true };
    for (const file of files) {
      const target = path.join(draft, file.replace(/\.ts$/, ".js"));
      fs.mkdirSync(path.dirname(target), { recursive: true, mode: 0o755 });
      fs.writeFileSync(target, file.endsWith(".ts") ? transpile(read(file), options) : read(file), { mode: 0o755 });
    }
  });
}

/** Installs, builds and caches all that a lab needs. */
function prepareLab() {
  const obstacle = labObstacle();
  if (obstacle) throw new Error(`Cannot start: ${obstacle}.`);
  bootstrap();
  installPackages(HOST_PACKAGES);
  pulumiCli();
  return {
    template: process.env.LAB_TEMPLATES === "internet" ? internetTemplates() : template(),
    code: compile(),
    mountPoint: cached("mount-point", () => {}),
    cgroupMount: cgroupMount(),
    pulumiTools: require.resolve("../../scripts/pulumi-cli.cjs"),
  };
}

function parseArguments(args) {
  const [nodes, command] = args[0] === "--nodes" ? [args[1], args.slice(2)] : [process.env.LAB_NODES || "1", args];
  if (!["1", "2"].includes(nodes) || command.length === 0 || command[0].startsWith("-")) {
    throw new Error("Usage: npm run lab -- [--nodes 1|2] COMMAND [ARGUMENT...]");
  }
  // npm runs scripts in the package's folder, and keeps the caller's in INIT_CWD.
  const cwd = (process.env.npm_lifecycle_event === "lab" && process.env.INIT_CWD) || process.cwd();
  return { nodes: Number(nodes), command, cwd };
}

module.exports = { labObstacle, prepareLab };

if (require.main === module) {
  try {
    const plan = { ...parseArguments(process.argv.slice(2)), ...prepareLab() };
    require(path.join(plan.code, "host/launch.js")).launch(plan);
  } catch (error) {
    console.error(`lab: ${error.message}`);
    process.exitCode = 125;
  }
}
