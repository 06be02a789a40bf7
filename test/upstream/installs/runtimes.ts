// What the `setup_*` functions of upstream's library ask of the internet.
import { apt, built, github, text, type Offer } from "./offers";

export const NODE_22 = apt({
  url: "https://deb.nodesource.com/node_22.x",
  key: "https://deb.nodesource.com/gpgkey/nodesource-repo.gpg.key",
  suite: "nodistro",
  recipes: ["nodejs"],
});

export const JAVA_21 = apt({
  url: "https://packages.adoptium.net/artifactory/deb",
  key: "https://packages.adoptium.net/artifactory/api/gpg/key/public",
  suite: "trixie",
  packages: ["openjdk-21-jre-headless"],
  recipes: ["temurin"],
});

const PHP_MODULES = "cli fpm bcmath curl gd gmp intl mbstring readline xml zip opcache mysql sqlite3 bz2".split(" ");
export const PHP_8_4 = apt({
  url: "https://packages.sury.org/php",
  key: "https://packages.sury.org/debsuryorg-archive-keyring.deb",
  keyring: "/usr/share/keyrings/deb.sury.org-php.gpg",
  suite: "trixie",
  packages: ["php8.4", "libapache2-mod-php8.4", ...PHP_MODULES.map((name) => `php8.4-${name}`)],
});

export function postgresql(suite: string, major: number, newer?: string): Offer {
  const url = "https://apt.postgresql.org/pub/repos/apt";
  const key = "https://www.postgresql.org/media/keys/ACCC4CF8.asc";
  return apt({ url, key, suite: `${suite}-pgdg`, packages: [`postgresql-${major}`], newer });
}

const PYTHON_LIST = "https://python.test/downloads.json";
const PYTHON = {
  name: "cpython",
  arch: { family: "x86_64", variant: null },
  os: "linux",
  libc: "gnu",
  major: 3,
  minor: 13,
  patch: 5,
  url: "https://python.test/python.tar.gz",
};

export const UV_WITH_PYTHON = [
  github("astral-sh/uv", { tags: ["0.13.8"], assets: { "uv-x86_64-unknown-linux-gnu.tar.gz": "uv" } }),
  built(PYTHON.url, "python"),
  text(PYTHON_LIST, JSON.stringify({ "cpython-3.13.5-linux-x86_64-gnu": PYTHON })),
];

const SYSTEM_AUTHORITIES = "/etc/ssl/certs/ca-certificates.crt";
/** Node and uv carry their own authorities, and so do not see the one that `inheritHostCa` adds. */
export const NODE_ENV = { NODE_EXTRA_CA_CERTS: SYSTEM_AUTHORITIES };
/** uv also knows the checksums of the Pythons that it downloads, and no registry has those files. */
export const UV_ENV = { SSL_CERT_FILE: SYSTEM_AUTHORITIES, UV_PYTHON_DOWNLOADS_JSON_URL: PYTHON_LIST };
