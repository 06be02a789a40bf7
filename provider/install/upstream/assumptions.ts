// Everything that this package assumes of upstream's scripts and their library.
//
// Upstream keeps three things stable for its own users, and we lean on those: `update_script`, `PHS_SILENT` and the
// `var_*` variables. ASSUMPTIONS has what else a run depends on. Each is checked against the source in use before
// any script runs, and only where the app's scripts make use of it, so a small library of one's own passes.
//
// The files in shell/ also replace or wrap functions by name. A library need not have any of them:
//
//   msg_info msg_ok msg_warn set_std_mode stop_spinner clear_line log_msg header_info    plain output for the log
//   error_handler on_exit fatal _container_write_failure                                 the failed line and its status
//   network_check configure_http_proxy apt_update_safe pkg_update                        no ping, no change of mirrors
//   prompt_confirm prompt_input prompt_input_required prompt_password prompt_select msg_menu    `answers`
//   confirm_external_installer (or `read CONFIRM` with `exit 10`)                        `acceptExternalInstaller`
//   fetch_and_deploy_*_release check_for_*_{release,tag,branch} get_latest_github_release    `appversion`
//   start build_container                                                                an update builds no container
//   post_*_to_api init_tool_telemetry runtime_script_status_guard check_breaking_change_guard
//   write_update_entrypoint migrate_update_entrypoint
//
// The last two lines only save work: under any name, `curl` refuses upstream's website and services, and
// /usr/bin/update is put back after each run.
import type { App, Scripts } from "../../catalog";
import { headerPath, installerPath } from "../../catalog/apps/app";
import { nodeHelpersIn } from "../../catalog/parsing/node-part";
import { commandsOf } from "../../catalog/parsing/script-text";
import { CORE_REPO, SCRIPTS_REPO } from "../../catalog/sources/source";
import { ExitCode, HelperError } from "../../errors";
import { libraryEntry, libraryFiles } from "./library";

export type Action = "install" | "update";

/** The commands of what is about to run, without comments. */
interface Subject {
  app: App;
  header: string;
  /** The installer, or for an update the ct/ script. */
  script: string;
  /** By path. */
  files: Map<string, string>;
  library: string;
  /** The pin is of upstream's own repositories, not a fork or a folder. */
  isUpstreams: boolean;
  hasAppversion: boolean;
  /** The names of the variables in `env`. */
  env: string[];
}

interface Assumption {
  during: Action[];
  /** Completes "It assumes that". */
  that: string;
  /** What was found instead, if it does not hold. */
  brokenBy(subject: Subject): string | false | undefined;
}

const defines = (code: string, name: string): boolean =>
  new RegExp(String.raw`(?:\bfunction\s+${name}(?![\w-])|(?<![\w-])${name}\s*\(\s*\))`).test(code);

const firstGroups = (code: string, pattern: RegExp): string[] =>
  [...code.matchAll(pattern)].flatMap(([, found]) => found ?? []);

const missing = (names: string[], { script, library }: Subject): string | undefined =>
  names.filter((name) => !defines(script, name) && !defines(library, name)).map((name) => `nothing defines ${name}`)[0];

/** A script may load more than we can see, such as a file of the container or of another site. */
const loadsUnseen = ({ script, files }: Subject): boolean =>
  firstGroups(script, /^(?:source|\.) +(.*)/gm).some(
    (loaded) => !loaded.includes("FUNCTIONS_FILE_PATH") && ![...files.keys()].some((path) => loaded.includes(path)),
  );

const NODE_HELPERS = ["ct_exec", "ct_exec_hint", "ct_attach_volume", "ct_restart"];

const ASSUMPTIONS: Assumption[] = [
  {
    during: ["install"],
    that: "the installers' library starts at lxc/install.func, or at misc/install.func",
    brokenBy: ({ app, files, script }) =>
      script.includes("FUNCTIONS_FILE_PATH") && !files.has(libraryEntry(app)) && `there is no ${libraryEntry(app)}`,
  },
  {
    during: ["update"],
    that: "the repository core has the core/build.func that a ct/ script loads",
    brokenBy: ({ app, files }) => app.layout === "core" && !files.has("core/build.func") && "there is no such file",
  },
  {
    during: ["install"],
    that: "an installer takes its library from the variable FUNCTIONS_FILE_PATH",
    brokenBy: ({ script, env }) =>
      firstGroups(script.split("\n").filter(Boolean)[0] ?? "", /^(?:source|\.) +\/dev\/stdin *<<< *"?\$\{?(\w+)/g)
        .filter((name) => name !== "FUNCTIONS_FILE_PATH" && !env.includes(name))
        .map((name) => `it reads ${name}`)[0],
  },
  {
    during: ["install", "update"],
    that: "the library that a ct/ script loads is in the .func files of misc/, or of the repository core",
    brokenBy({ header, files, isUpstreams }) {
      const [opening = ""] = header.split(/^APP=/m);
      const loaded = firstGroups(opening, /\/community-scripts\/[^\s"']*\/([\w.-]+\/[\w.-]+)(?=["')\s]|$)/gm);
      const wanted = loaded.filter((path) => /\.(func|sh)$/.test(path));
      return isUpstreams && wanted.length > 0 && !wanted.some((path) => files.has(path)) && `it loads ${wanted[0]}`;
    },
  },
  {
    during: ["install", "update"],
    that: "the library consists of .func files",
    brokenBy: ({ library }) =>
      firstGroups(library, /^_cs_source_func +"([\w./-]+)"$/gm)
        .filter((path) => !path.endsWith(".func"))
        .map((path) => `it loads ${path}`)[0],
  },
  {
    during: ["update"],
    that: "the app's updater is a function named update_script",
    brokenBy: (subject) => !loadsUnseen(subject) && missing(["update_script"], subject),
  },
  {
    during: ["update"],
    that: "running a ct/ script inside a container leads to update_script",
    brokenBy(subject) {
      const mentions = (code: string) => code.replace(/(?:function\s+update_script|update_script\s*\(\s*\))/g, "");
      const isCalled = [subject.script, subject.library].some((code) => /\bupdate_script\b/.test(mentions(code)));
      return !isCalled && !loadsUnseen(subject) && "neither the script nor its library calls that";
    },
  },
  {
    during: ["update"],
    that: "PHS_SILENT=1 updates without a menu",
    brokenBy: ({ library, isUpstreams }) =>
      isUpstreams && /\bwhiptail\b/.test(library) && !library.includes("PHS_SILENT") && "the library does not read it",
  },
  {
    during: ["update"],
    that: "an updater that gives up says so with msg_error",
    brokenBy: ({ script, library, isUpstreams }) =>
      isUpstreams &&
      firstGroups(script, /^ *(\w+) +"No .* Installation Found.*\n *exit *$/gim)
        .filter((name) => name !== "msg_error" && defines(library, name) && !defines(library, "msg_error"))
        .map((name) => `it uses ${name}`)[0],
  },
  {
    during: ["install", "update"],
    that: "the library has the functions by which a script starts, and chooses its part for the system",
    brokenBy: (subject) =>
      !loadsUnseen(subject) &&
      missing(
        firstGroups(subject.script, /^(start|run_os_setup)$/gm).concat(
          firstGroups(subject.script, /^ *(run_os_update)$/gm),
        ),
        subject,
      ),
  },
  {
    during: ["update"],
    that: "the installed release, which `appversion` is held against, is noted in /root/.<name>",
    brokenBy: ({ app, hasAppversion, library, script }) =>
      hasAppversion &&
      app.release !== undefined &&
      ![library, script].some((code) => /(?:HOME\b[^/\n]{0,12}(?:\/root\}"?)?|~|\/root)\/"?\.["$\w]/.test(code)) &&
      "the library writes no such file",
  },
  {
    during: ["install"],
    that: `what a ct/ script does on the node after the install takes only pct, ${NODE_HELPERS.join(", ")}`,
    brokenBy: ({ header, library }) =>
      nodeHelpersIn(header)
        .filter((name) => !NODE_HELPERS.includes(name) && defines(library, name))
        .map((name) => `it calls ${name}`)[0],
  },
];

export interface Run {
  action: Action;
  hasAppversion?: boolean;
  env?: Record<string, string>;
}

/** Each broken assumption as a clause: "that X, but Y". */
export async function brokenAssumptions(
  scripts: Scripts,
  app: App,
  { action, hasAppversion = false, env = {} }: Run,
): Promise<string[]> {
  const read = (path: string): string => commandsOf(scripts.tree.read(path) ?? "");
  const files = await libraryFiles(scripts, app);
  const { scripts: origin, core = origin } = scripts.catalog.location;
  const subject: Subject = {
    app,
    header: read(headerPath(app.slug)),
    script: read(action === "install" ? installerPath(app.nsapp) : headerPath(app.slug)),
    files,
    library: [...files.values()].join("\n").replace(/^[ \t]*#.*$/gm, ""),
    isUpstreams: [origin, core].every((each) => "repo" in each && [SCRIPTS_REPO, CORE_REPO].includes(each.repo)),
    hasAppversion,
    env: Object.keys(env),
  };
  return ASSUMPTIONS.filter(({ during }) => during.includes(action)).flatMap(({ that, brokenBy }) => {
    const found = brokenBy(subject);
    return found ? `that ${that}, but ${found}` : [];
  });
}

export async function requireAssumptions(scripts: Scripts, app: App, run: Run): Promise<void> {
  const broken = await brokenAssumptions(scripts, app, run);
  if (broken.length === 0) return;
  const problem =
    `This package is older than the pin ${scripts.catalog.label}, and cannot ` +
    `${run.action} ${app.slug} from it. It assumes ${broken.join("; and ")}.`;
  throw new HelperError(ExitCode.invalidInput, problem, {
    phase: "source",
    remedy:
      "No script was run. Upgrade pulumi-helper-container, or go back to an earlier commit: npx helper-container pin COMMIT",
  });
}
