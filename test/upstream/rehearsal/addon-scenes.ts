// One add-on's script on the stage, in our real job script.
import { type Addon, type Catalog, openScripts } from "../../../provider/catalog";
import { addonPath } from "../../../provider/catalog/addons/addon";
import { quirksOf } from "../../../provider/catalog/addons/quirks";
import { addonTask } from "../../../provider/install/upstream";
import { resolveLayers } from "../../../provider/settings";
import { answersFor } from "./answers";
import { type Outcome, playJob, type Scene, setting, withStubs } from "./scenes";

const WITHOUT_DOCKER = `rm /usr/bin/docker; echo 'setup_docker() { ln -s any-program /usr/bin/docker; }' >>/usr/lib/rehearsal.sh`;
const WITH_USER = "grep -q ^owner: /etc/passwd || echo owner:x:1000:1000::/home/owner:/bin/bash >>/etc/passwd";
const UNPINNED_COMMANDS = `! grep -s community-scripts/ /usr/local/bin/update_* || echo "an update command is not pinned" >>/run/faults`;

export interface AddonScene extends Scene {
  os?: "alpine";
  /** Makes what the script looks for to know that it is installed, since no package or build did. */
  hasTraces?: boolean;
}

export class AddonScenes {
  constructor(
    private readonly catalog: Catalog,
    private readonly addon: Addon,
  ) {}

  async play(action: "install" | "update", name: string, scene: AddonScene): Promise<Outcome> {
    const { addon, catalog } = this;
    const vars = { ctid: 100, ...(scene.os && { os: scene.os, version: "3.23" }) };
    const { settings } = resolveLayers({ name: "host", vars, env: {}, projectDir: process.env.LAB_DIR! });
    const answers = scene.isUnanswered ? {} : answersFor(catalog.addonQuestions(addon));
    const request = { location: catalog.location, settings, timezone: "UTC", acceptExternalInstaller: true };
    const task = withStubs((await addonTask(action, { name: addon.name, answers }, request))!);
    const { app } = quirksOf(addon.name);
    const before = [
      ...setting(scene, settings),
      WITH_USER,
      app ? `mkdir -p /opt/${app}` : "",
      addon.docker === "installs" && !scene.after && !scene.os ? WITHOUT_DOCKER : "",
      ...(scene.hasTraces ? await this.traces() : []),
    ];
    const layers = [name, ...(scene.after ?? [])].map((layer) => `addon-${addon.name}/${layer}`);
    return playJob(
      layers,
      { chores: [task, { title: "check", script: UNPINNED_COMMANDS, env: {}, timeoutSeconds: 60 }] },
      before,
    );
  }

  private async traces(): Promise<string[]> {
    const script = (await openScripts(this.catalog.location)).tree.read(addonPath(this.addon.name)) ?? "";
    const guards = (script.match(/^\s*if .*\n\s*(?:update$|msg_\w+ .*(?:already|not) installed)/gm) ?? []).join("\n");
    const file = (path: string) => `[[ -e ${path} ]] || install -D /usr/bin/any-program ${path}`;
    return [
      "HOME=/root",
      ...(script.match(/^[A-Z_]+="[\w/.${}-]+"$/gm) ?? []),
      ...[...guards.matchAll(/-([df]) ("[^"]+"|\/\S+)/g)].map(([, kind, path = ""]) =>
        kind === "d" ? `mkdir -p ${path}` : file(path),
      ),
      ...[...guards.matchAll(/command -v ([\w.-]+)/g)].map(([, name]) => file(`/usr/bin/${name}`)),
      ...(quirksOf(this.addon.name).installedAt ?? []).map(file),
      ...(script.includes("config.inc.php") ? [file("$INSTALL_DIR_DEBIAN/config.inc.php")] : []),
    ];
  }
}
