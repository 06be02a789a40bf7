import assert from "node:assert/strict";
import { appUrl } from "../../../provider/catalog";
import { parseHeader } from "../../../provider/catalog/parsing/header";
import { fixtureFiles } from "../../support/fake-github";

const header = (lines, after = "") => parseHeader(`APP="My App"\n${lines}\nstart\nbuild_container\n${after}`)!;

describe("ct/ headers", () => {
  const cases = {
    "a default": ['var_cpu="${var_cpu:-2}"', { cpu: 2 }],
    "a plain assignment": ['var_tags="b;a"', { tags: ["a", "b"] }],
    "export, no quotes and a comment": ["export var_ram=2048 # MiB", { ram: 2048 }],
    "an empty default": ['export var_disk="${var_disk:-}"', {}],
    "a default given twice": ['var_cpu="${var_cpu:-2}"\nvar_cpu="${var_cpu:-4}"', { cpu: 2 }],
    "an assignment after a default": ['var_cpu="${var_cpu:-2}"\nvar_cpu=4', { cpu: 4 }],
    "1 and yes as switches": [
      'var_tun="${var_tun:-1}"\nvar_gpu=yes\nvar_nesting=0',
      { tun: true, gpu: true, nesting: false },
    ],
    "capitals and a trailing ; in tags": ['var_tags="${var_tags:-Web;DB;}"', { tags: ["db", "web"] }],
    "a version with a trailing zero": ['var_version="${var_version:-3.20}"', { version: "3.20" }],
    "a line that is commented out": ['#var_cpu="${var_cpu:-8}"', {}],
    "a value that needs a shell": ['var_cpu="$(nproc)"\nvar_os="${OTHER}"', {}],
    "a condition that is not about the OS": [
      "if [[ -e /big ]]; then\n  var_cpu=8\nelse\n  var_cpu=2\nfi\nvar_ram=512",
      { ram: 512 },
    ],
    "an assignment in a function": ["function update_script() {\n  var_cpu=9\n}", {}],
    "keys that are the user's to set": ['var_post_install="/tmp/x"\nvar_brg="vmbr9"\nvar_pw="secret"', {}],
  };
  for (const [name, [lines, declared]] of Object.entries(cases)) {
    it(`reads ${name}`, () => assert.deepEqual(header(lines).declared, declared));
  }

  it("derives nsapp from APP, unless the script reassigns it", () => {
    assert.equal(header("").nsapp, "myapp");
    assert.equal(header('variables\nNSAPP="my-app"').nsapp, "my-app");
  });

  it("declares FUSE for a script that switches it on from the node", () => {
    assert.equal(header("", 'pct set "$CTID" -features nesting=1,fuse=1').declared.fuse, true);
  });

  it("reads both branches of a test of the OS", () => {
    const { declared, byOs, layout } = parseHeader(fixtureFiles("apps-core/scripts")["ct/split.sh"])!;
    assert.equal(layout, "core");
    assert.deepEqual(declared, { cpu: 1, ram: 768, disk: 3, os: "debian", version: "13", tags: ["test"] });
    assert.deepEqual(byOs, { alpine: { cpu: 1, ram: 256, disk: 1, os: "alpine", version: "3.24", tags: ["test"] } });
  });

  it("takes the branch of the declared OS, also under != and elif", () => {
    const negated = header(
      'var_os="${var_os:-alpine}"\nif [[ "$var_os" != alpine ]]; then\nvar_ram=900\nelse\nvar_ram=300\nfi',
    );
    assert.deepEqual(negated.declared, { os: "alpine", ram: 300 });
    const chained = header(
      'if [ "$var_os" = alpine ]; then\nvar_ram=300\nelif [ "$var_os" = ubuntu ]; then\nvar_ram=2000\nelse\nvar_ram=900\nfi',
    );
    assert.deepEqual([chained.declared.ram, chained.byOs.alpine.ram, chained.byOs.ubuntu.ram], [900, 300, 2000]);
  });

  for (const [printed, url] of [
    ["${BGN}http://${IP}${CL}", "http://10.0.0.5"],
    ["https://${IP}:8443/ui/?a=1&b=2${CL}", "https://10.0.0.5:8443/ui/?a=1&b=2"],
    ["http://${IP}:81/start{CL}", "http://10.0.0.5:81/start"],
    ["https://<domain> or http://$IP:3000", "http://10.0.0.5:3000"],
    ["${IP}:5432", "tcp://10.0.0.5:5432"],
    ["https://${IP}:<port>/admin", undefined],
    ["https://your-host.example", undefined],
  ]) {
    it(`finds the address in ${printed}`, () => {
      const { address } = header("", `echo -e "${printed}"`);
      assert.equal(address && appUrl(address, "10.0.0.5"), url);
    });
  }

  it("brackets an IPv6 address", () =>
    assert.equal(appUrl({ scheme: "http", port: 81 }, "fd00::5"), "http://[fd00::5]:81"));
});
