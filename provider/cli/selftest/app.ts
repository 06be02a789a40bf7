import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

// An app laid out as upstream's are. It downloads nothing, and fails for as long as FAIL is in its environment.

export const APP = "check";
export const APP_FAILURE = 7;

const FILES = {
  "misc/install.func": "",
  "misc/build.func": "start() { update_script; }\nbuild_container() { :; }\n",
  [`install/${APP}-install.sh`]: `source /dev/stdin <<<"$FUNCTIONS_FILE_PATH"
echo installed >>/root/history
[[ -z \${FAIL:-} ]] || exit ${APP_FAILURE}
`,
  [`ct/${APP}.sh`]: `source "$COMMUNITY_SCRIPTS_ROOT/misc/build.func"
APP="Check"
var_os="debian"
var_arm64="yes"

function update_script() {
  echo tried >>/root/tries
  [[ -z \${FAIL:-} ]] || exit ${APP_FAILURE}
  echo updated >>/root/history
}

start
build_container
`,
};

/** Writes the app's scripts into a folder, for `source: { dir }`. */
export function writeApp(dir: string): void {
  for (const [path, text] of Object.entries(FILES)) {
    mkdirSync(dirname(join(dir, path)), { recursive: true });
    writeFileSync(join(dir, path), text);
  }
}
