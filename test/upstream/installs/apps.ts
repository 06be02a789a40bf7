// The apps that `npm run check:installs` installs. provider/catalog/bundled/tried.json and docs/contributors/installs.md follow this table.
import { apt, built, github, npm, pypi, text } from "./offers";
import { JAVA_21, NODE_22, NODE_ENV, PHP_8_4, postgresql, UV_ENV, UV_WITH_PYTHON } from "./runtimes";
import type { Probe, Trial } from "./trial";

const ofPackage = (name: string) => ({ version: `dpkg-query -W ${name}` });
const TO_SECOND_RELEASE = { appVersion: "2.0.0" };

/** An app that is one package of Debian's, and perhaps some more. */
const fromDebian = (name: string, ...more: string[]) =>
  ({ program: "real", packages: [name, ...more], newer: name, update: ofPackage(name) }) satisfies Partial<Trial>;

/** An app that is one package of its vendor's repository, and perhaps some more. */
const fromVendor = (repository: { url: string; key: string; suite: string; component?: string }, ...names: string[]) =>
  ({
    program: "real",
    offers: [apt({ ...repository, packages: names, newer: names[0] })],
    update: ofPackage(names[0]!),
  }) satisfies Partial<Trial>;

/** The image is made once, of the system's own shell, so it has to outlast the update and the restart. */
const runsContainer = (client: string, options = ""): Probe => ({
  inside: `[[ -e ~/imported ]] || { tar -ch /bin/sh $(ldd /bin/sh | grep -o '/[^ ]*') | ${client} import - shell && touch ~/imported; }
    ${client} run --rm --pull never --network none ${options} shell /bin/sh -c 'echo process $$'`,
  expect: /^process 1$/m,
});

/** Upstream's updater refuses a system that the app does not declare. */
const ON_OLDER_SYSTEM = { var_ignore_os_mismatch: "1" };
const TOMCAT = "11.0.24";

const TRANSMISSION: Trial = {
  slug: "transmission",
  ...fromDebian("transmission-daemon"),
  probe: {
    port: 9091,
    send: `GET /transmission/web/ HTTP/1.0\r\nAuthorization: Basic ${btoa("transmission:transmission")}\r\n\r\n`,
    expect: /Transmission Web Interface/,
  },
};

const DEBIAN_PACKAGES: Trial[] = [
  {
    slug: "debian",
    ...fromDebian("sudo"),
    probe: { port: 22, send: "", expect: /^SSH-2.0-OpenSSH/ },
  },
  {
    slug: "apt-cacher-ng",
    ...fromDebian("apt-cacher-ng", "avahi-daemon"),
    probe: { page: "", expect: /Apt-Cacher NG/i },
  },
  {
    slug: "aria2",
    ...fromDebian("aria2"),
    // Its `url` is that of AriaNG.
    args: { answers: { AriaNG: "n" }, healthCheck: { port: 6800 } },
    probe: { port: 6800, send: "GET /jsonrpc?id=1&method=system.listMethods HTTP/1.0\r\n\r\n", expect: /aria2.addUri/ },
  },
  {
    slug: "ddclient",
    ...fromDebian("ddclient"),
    offers: [
      text("https://dynamicdns.park-your-domain.com/getip", "203.0.113.7"),
      text("https://dynamicdns.park-your-domain.com/update", "<ErrCount>0</ErrCount>"),
    ],
    // It listens on no port.
    probe: {
      inside: "systemctl is-active ddclient && ddclient -daemon=0 -force 2>&1",
      expect: /SUCCESS.*203\.0\.113\.7/,
    },
  },
  {
    slug: "mariadb",
    ...fromDebian("mariadb-server", "mariadb-client"),
    args: { answers: { PhpMyAdmin: "n" } },
    // The installer opens it to the network, but does not restart it.
    probe: { inside: "mariadb -Ne 'select version()'", expect: /MariaDB/ },
  },
  {
    slug: "podman",
    ...fromDebian("podman"),
    offers: [github("portainer/portainer"), github("portainer/agent")],
    args: {
      answers: { "add Portainer": "n", "Portainer Agent": "n" },
      // The lab's root disks are overlays, on which Podman cannot keep its own.
      mounts: [{ path: "/var/lib/containers", size: 1 }],
    },
    // The lab lacks the cgroup controllers that Podman asks for.
    probe: runsContainer("podman", "--cgroups disabled"),
  },
  {
    slug: "smokeping",
    ...fromDebian("smokeping", "apache2", "libapache2-mod-fcgid"),
    probe: { page: "", expect: /Network Latency Grapher/ },
  },
  {
    slug: "squid",
    ...fromDebian("squid", "apache2-utils"),
    probe: { port: 3128, send: "GET http://mirror.test/ HTTP/1.0\r\n\r\n", expect: /407 Proxy Authentication/ },
  },
  TRANSMISSION,
  {
    slug: "unbound",
    ...fromDebian("unbound", "unbound-host", "dns-root-data"),
    // A query for localhost. The installer admits only private networks, and the lab's is none.
    probe: {
      inside: String.raw`exec 3<>/dev/udp/127.0.0.1/5335; printf 'id\1\0\0\1\0\0\0\0\0\0\11localhost\0\0\1\0\1' >&3
        timeout 5 dd count=1 <&3 | tail -c 4 | od -An -tu1`,
      expect: /^127 +0 +0 +1$/,
    },
  },
  {
    slug: "valkey",
    ...fromDebian("valkey-server"),
    args: { answers: { "Enable TLS": "n" } },
    probe: { port: 6379, send: "PING\r\n", expect: /NOAUTH/ },
  },
];

const POSTGRESQL = {
  slug: "postgresql",
  program: "real",
  // A request for TLS, which the server grants with one letter.
  probe: { port: 5432, send: "\0\0\0\x08\x04\xd2\x16\x2f", expect: /^S$/ },
} satisfies Partial<Trial>;

const VENDOR_REPOSITORIES: Trial[] = [
  {
    slug: "caddy",
    ...fromVendor(
      {
        url: "https://dl.cloudsmith.io/public/caddy/stable/deb/debian",
        key: "https://dl.cloudsmith.io/public/caddy/stable/gpg.key",
        suite: "any-version",
      },
      "caddy",
    ),
    packages: ["debian-keyring", "apt-transport-https"],
    args: { answers: { xCaddy: "n" } },
    probe: { page: "", expect: /Caddy works/ },
  },
  {
    slug: "docker",
    program: "real",
    offers: [
      github("portainer/agent"),
      apt({
        url: "https://download.docker.com/linux/debian",
        key: "https://download.docker.com/linux/debian/gpg",
        suite: "trixie",
        component: "stable",
        renamed: {
          "docker.io": "docker-ce",
          "docker-cli": "docker-ce-cli",
          containerd: "containerd.io",
          "docker-buildx": "docker-buildx-plugin",
          "docker-compose": "docker-compose-plugin",
        },
        newer: "docker-ce",
      }),
    ],
    args: { answers: { "install Portainer": "n", "Portainer Agent": "n", "TCP socket": "a" } },
    probe: runsContainer("docker --host 127.0.0.1:2375"),
    update: ofPackage("docker-ce"),
  },
  {
    slug: "mqtt",
    ...fromVendor(
      {
        url: "https://repo.mosquitto.org/debian",
        key: "https://repo.mosquitto.org/debian/mosquitto-repo.gpg",
        suite: "trixie",
      },
      "mosquitto",
      "mosquitto-clients",
    ),
    args: {
      // The installer names this file and leaves it to the user. Without it the broker does not start again.
      steps: [
        {
          name: "first user",
          run: `cd /etc/mosquitto && mosquitto_passwd -c -b passwd me secret && chown mosquitto: passwd
            systemctl restart mosquitto`,
        },
      ],
    },
    probe: { inside: "mosquitto_sub -u me -P secret -t '$SYS/broker/version' -C 1 -W 5", expect: /mosquitto version/ },
  },
  {
    slug: "ntfy",
    program: "real",
    packages: ["libsqlite3-0"],
    offers: [
      apt({
        url: "https://archive.ntfy.sh/apt",
        key: "https://archive.ntfy.sh/apt/keyring.gpg",
        suite: "stable",
        recipes: ["ntfy"],
        newer: "ntfy",
      }),
    ],
    update: ofPackage("ntfy"),
    probe: { page: "/v1/health", expect: /"healthy":true/ },
  },
  {
    ...POSTGRESQL,
    offers: [postgresql("trixie", 17, "postgresql-17")],
    args: { answers: { "PostgreSQL version": "17", Adminer: "n" } },
    update: ofPackage("postgresql-17"),
  },
  {
    slug: "redis",
    ...fromVendor(
      { url: "https://packages.redis.io/deb", key: "https://packages.redis.io/gpg", suite: "trixie" },
      "redis",
    ),
    packages: ["apt-transport-https"],
    // The installer opens it to the network, but does not restart it.
    probe: { inside: "redis-cli ping", expect: /PONG/ },
  },
  {
    slug: "syncthing",
    ...fromVendor(
      {
        url: "https://apt.syncthing.net",
        key: "https://syncthing.net/release-key.gpg",
        suite: "syncthing",
        component: "stable-v2",
      },
      "syncthing",
    ),
    probe: { page: "/rest/noauth/health", expect: /"OK"/ },
  },
];

const GITHUB_RELEASES: Trial[] = [
  {
    slug: "inspircd",
    program: "real",
    packages: ["inspircd"],
    offers: [github("inspircd/inspircd", { assets: { "inspircd_VERSION.deb13u1_amd64.deb": "inspircd" } })],
    probe: { port: 6667, send: "NICK me\r\nUSER me 0 * :me\r\n", expect: / 001 me / },
    update: ofPackage("inspircd"),
  },
  {
    slug: "miniflux",
    program: "real",
    offers: [postgresql("trixie", 17), github("miniflux/v2", { assets: { "miniflux_VERSION_amd64.deb": "miniflux" } })],
    probe: { page: "/healthcheck", expect: /^OK$/ },
    update: ofPackage("miniflux"),
  },
  {
    slug: "prometheus",
    program: "real",
    offers: [github("prometheus/prometheus", { assets: { "prometheus-VERSION.linux-amd64.tar.gz": "prometheus" } })],
    probe: { page: "/api/v1/query?query=6*7", expect: /"42"/ },
    update: TO_SECOND_RELEASE,
  },
  {
    slug: "prometheus-alertmanager",
    program: "real",
    offers: [
      github("prometheus/alertmanager", { assets: { "alertmanager-VERSION.linux-amd64.tar.gz": "alertmanager" } }),
    ],
    // It does not start without a private address, and the lab's are none.
    args: { networks: [{ name: "eth1", bridge: "vmbr0", ip: "10.0.0.2/32" }] },
    probe: { page: "/api/v2/status", expect: /"versionInfo"/ },
    update: TO_SECOND_RELEASE,
  },
  {
    slug: "prometheus-blackbox-exporter",
    program: "real",
    offers: [
      github("prometheus/blackbox_exporter", {
        assets: { "blackbox_exporter-VERSION.linux-amd64.tar.gz": "blackbox-exporter" },
      }),
    ],
    probe: { page: "/probe?module=http_2xx&target=localhost:9115", expect: /^probe_success 1$/m },
    update: TO_SECOND_RELEASE,
  },
  {
    slug: "victoriametrics",
    program: "real",
    offers: [
      github("VictoriaMetrics/VictoriaMetrics", {
        assets: {
          "victoria-metrics-linux-amd64-vVERSION.tar.gz": "victoria-metrics",
          "vmutils-linux-amd64-vVERSION.tar.gz": "vmutils",
        },
      }),
    ],
    args: { answers: { VictoriaLogs: "n" } },
    probe: { page: "/api/v1/query?query=6*7", expect: /"42"/ },
    update: TO_SECOND_RELEASE,
  },
  {
    slug: "sonarr",
    program: "dummy",
    packages: ["sqlite3", "libicu-dev"],
    offers: [github("Sonarr/Sonarr", { assets: { "Sonarr.main.VERSION.linux-x64.tar.gz": "dummy-sonarr" } })],
    probe: { page: "", expect: /dummy/ },
    update: { version: "curl -fsS localhost:8989" },
  },
  {
    slug: "qbittorrent",
    program: "real",
    offers: [github("userdocs/qbittorrent-nox-static", { assets: { "x86_64-qbittorrent-nox": "qbittorrent" } })],
    probe: { page: "", expect: /qBittorrent WebUI/ },
    update: TO_SECOND_RELEASE,
  },
  {
    slug: "radicale",
    program: "real",
    packages: ["apache2-utils"],
    offers: [
      ...UV_WITH_PYTHON,
      github("Kozea/Radicale", { tags: ["v3.8.3", "v3.9.0"], source: "radicale" }),
      pypi("radicale==3.9.0", "setuptools"),
    ],
    args: {
      env: UV_ENV,
      // The service fetches its packages when it starts, and `env` does not reach it.
      steps: [
        {
          name: "let uv trust the node's authority",
          run: "mkdir -p /etc/uv && echo 'native-tls = true' >/etc/uv/uv.toml && systemctl restart radicale",
        },
      ],
    },
    probe: { page: "/.web/", expect: /Radicale Web Interface/ },
    update: { version: "cd /opt/radicale && .venv/bin/python -m radicale --version" },
  },
];

const OTHER_SOURCES: Trial[] = [
  {
    slug: "node-red",
    program: "real",
    packages: ["git"],
    offers: [NODE_22, npm("node-red@4.1.18", "node-red@5.0.7")],
    args: { env: NODE_ENV },
    probe: { page: "", expect: /<title>Node-RED/ },
    update: { version: "jq .version /usr/lib/node_modules/node-red/package.json" },
  },
  {
    slug: "deluge",
    program: "real",
    packages: ["python3-pip", "python3-libtorrent", "python3-setuptools"],
    offers: [pypi("deluge[all]==2.2.0", "pyopenssl<25")],
    probe: { page: "", expect: /<title>Deluge WebUI/ },
    update: { sameBecause: "no older release runs on Debian 13's Python" },
  },
  {
    slug: "wordpress",
    program: "real",
    packages: ["apache2", "mariadb-server", "mariadb-client", "unzip"],
    offers: [PHP_8_4, built("https://wordpress.org/latest.zip", "wordpress")],
    // WordPress shows this page only once it has reached its database.
    probe: { page: "/wp-admin/install.php", expect: /WordPress &rsaquo; Installation/ },
    update: { refused: /user interface/ },
  },
  {
    slug: "apache-tomcat",
    program: "real",
    offers: [
      JAVA_21,
      text("https://dlcdn.apache.org/tomcat/tomcat-11/", `<a href="v${TOMCAT}/">v${TOMCAT}/</a>`),
      built(
        `https://dlcdn.apache.org/tomcat/tomcat-11/v${TOMCAT}/bin/apache-tomcat-${TOMCAT}.tar.gz`,
        "tomcat",
        TOMCAT,
      ),
    ],
    args: { answers: { "Tomcat version": "11", jdk_version: "21" } },
    probe: { page: "", expect: /<title>Apache Tomcat\/11/ },
    update: { sameBecause: "with a newer release out, upstream's updater breaks the app" },
  },
  {
    slug: "pihole",
    program: "dummy",
    packages: ["ufw"],
    offers: [built("https://install.pi-hole.net", "dummy-pihole")],
    args: { acceptExternalInstaller: true, answers: { "add Unbound": "n" } },
    probe: { page: "", expect: /dummy/ },
    update: { version: "curl -fsS localhost" },
  },
];

const ON_DEBIAN_12: Trial[] = [
  {
    slug: "mysql",
    debian: 12,
    program: "dummy",
    packages: ["lsb-release"],
    offers: [
      apt({
        url: "http://repo.mysql.com/apt/debian",
        key: "https://repo.mysql.com/RPM-GPG-KEY-mysql-2023",
        suite: "bookworm",
        component: "mysql-8.4-lts",
        recipes: ["dummy-mysql-server", "dummy-mysql-client"],
        newer: "mysql-community-server",
      }),
    ],
    args: { answers: { "MySQL 8.4 LTS": "y", PhpMyAdmin: "n" } },
    probe: { port: 3306, send: "GET / HTTP/1.0\r\n\r\n", expect: /dummy/ },
    update: ofPackage("mysql-community-server"),
  },
  {
    ...POSTGRESQL,
    debian: 12,
    offers: [postgresql("bookworm", 15, "postgresql-15")],
    args: { vars: { version: "12" }, env: ON_OLDER_SYSTEM, answers: { "PostgreSQL version": "15", Adminer: "n" } },
    update: ofPackage("postgresql-15"),
  },
  { ...TRANSMISSION, debian: 12, args: { vars: { version: "12" }, env: ON_OLDER_SYSTEM } },
];

export const TRIALS = [
  ...DEBIAN_PACKAGES,
  ...VENDOR_REPOSITORIES,
  ...GITHUB_RELEASES,
  ...OTHER_SOURCES,
  ...ON_DEBIAN_12,
];
