// The add-ons that `npm run check:installs` installs, each in a container without an app. docs/contributors/installs.md follows this table.
import { apt, built, github, pypi } from "./offers";
import { UV_ENV, UV_WITH_PYTHON } from "./runtimes";
import type { Probe, Trial } from "./trial";

const get = (port: number, path: string, expect: RegExp): Probe => ({
  port,
  send: `GET ${path} HTTP/1.1\r\nHost: addon.test\r\nConnection: close\r\n\r\n`,
  expect,
});

/** The recipes' servers put it together as they run, so that no file has it. */
const KEY = `key-${"k".repeat(24)}`;
const TAILNET = { TS_EXTRA_ARGS: "--login-server=http://127.0.0.1:9911 --accept-dns=false --netfilter-mode=off" };
const BY_PATCH = { sameBecause: "it has no updater" };
const NEXTCLOUD = {
  "URL of": "http://127.0.0.1:9",
  "auth token": "made-up",
  "Query additional": "y",
  "Query update": "y",
  username: "",
  password: "",
  "skip TLS": "n",
};

export const ADDON_TRIALS: Trial[] = [
  {
    slug: "copyparty",
    program: "real",
    addon: { answers: { "Enter port": "4000", "data directory": "", "Enable authentication": "n" } },
    firstTry: { addon: { answers: { "Enter port": "4000" } }, fails: /asks "Set data directory/ },
    packages: ["python3-pil", "ffmpeg"],
    offers: [
      github("9001/copyparty", { tags: ["v1.20.26"] }),
      built("https://github.com/9001/copyparty/releases/latest/download/copyparty-sfx.py", "copyparty", "1.20.26"),
    ],
    probe: get(4000, "/?ls", /"files"/),
    update: { sameBecause: "the updater fetches the same file again" },
  },
  {
    slug: "glances",
    program: "real",
    addon: { env: UV_ENV },
    packages: ["gcc", "lm-sensors", "wireless-tools"],
    offers: [...UV_WITH_PYTHON, pypi("glances[web]==4.5.8", "pip", "wheel", "setuptools")],
    probe: get(61208, "/api/4/status", /"version": ?"4\.5\.8"/),
    update: { sameBecause: "no newer release is offered" },
  },
  {
    slug: "nextcloud-exporter",
    program: "real",
    addon: { answers: NEXTCLOUD },
    offers: [
      github("xperimental/nextcloud-exporter", {
        assets: { "nextcloud-exporter_VERSION_amd64.deb": "nextcloud-exporter" },
      }),
    ],
    probe: get(9205, "/metrics", /^nextcloud_up 0/m),
    update: { version: "dpkg-query -W nextcloud-exporter" },
  },
  {
    slug: "tailscale",
    program: "real",
    addon: { env: { ...TAILNET, TS_AUTHKEY: KEY } },
    firstTry: { addon: { env: { ...TAILNET, TS_AUTHKEY: `${KEY}-expired` } }, fails: /tailscale could not log in/ },
    secret: KEY,
    offers: [
      apt({
        url: "https://pkgs.tailscale.com/stable/debian",
        key: "https://pkgs.tailscale.com/stable/debian/trixie.noarmor.gpg",
        suite: "trixie",
        recipes: ["tailscale"],
      }),
    ],
    probe: { inside: "ip link show tailscale0 && tailscale debug prefs", expect: /"LoginName": "[^"]+"/ },
    update: BY_PATCH,
  },
  {
    slug: "netbird",
    program: "dummy",
    addon: { env: { NB_SETUP_KEY: KEY, NB_MANAGEMENT_URL: "https://netbird.test" } },
    firstTry: { addon: { env: { NB_SETUP_KEY: `${KEY}-expired` } }, fails: /netbird could not log in/ },
    secret: KEY,
    offers: [
      apt({
        url: "https://pkgs.netbird.io/debian",
        key: "https://pkgs.netbird.io/debian/public.key",
        suite: "stable",
        recipes: ["dummy-netbird"],
      }),
    ],
    probe: { inside: "test -c /dev/net/tun && netbird status", expect: /Connected to https:\/\/netbird\.test/ },
    update: BY_PATCH,
  },
];
