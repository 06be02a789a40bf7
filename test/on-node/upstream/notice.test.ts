import assert from "node:assert/strict";
import { OwnApps } from "../../support/app-tasks";
import * as lab from "../../support/lab";
import { errorOf, Resource } from "../../support/provider";

describe("what up says after an installer", () => {
  const own = new OwnApps();
  const source = { dir: own.dir };
  beforeEach(lab.reset);

  it("names the credentials' files and the step that is left, once, also when a later step fails", async () => {
    const app = own.write("gate", {
      install: `echo s3cr3t >~/gate.creds; mkdir ~/.gate; echo s3cr3t >~/.gate/web.creds
        echo "Password: s3cr3t" >~/admin.txt; echo 1.0 >~/version.txt`,
      closing: 'echo -e "${INFO}To link ${APP} at ${IP}, run:${CL}"\necho -e "${TAB}pct exec ${CTID} -- gate link"',
    });
    const gate = new Resource("gate");
    await errorOf(gate.up({ app, source, steps: [{ name: "late", run: "false" }] }));
    const notice = [
      "Credentials are in the container, in: /root/.gate/web.creds /root/admin.txt /root/gate.creds",
      `To link gate at ${await lab.addressOf(gate.ctid)}, run:`,
      `pct exec ${gate.ctid} -- gate link`,
    ];
    assert.ok(gate.text.includes(notice.join("\n")), gate.text);
    assert.doesNotMatch(gate.text + lab.onNode("cat /var/log/helper-container/*/*/*/*.log"), /s3cr3t/);

    await gate.up({ app, source, update: 1 });
    assert.doesNotMatch(gate.text, /Credentials|gate link/);
  });

  it("takes no file for credentials that was there before", async () => {
    const [box, install] = [new Resource("box"), new Resource("gate", { kind: "install" })];
    const { ctid } = await box.up({ steps: [{ name: "mine", run: "echo password >/root/mine.creds" }] });
    await install.up({ ctid, app: own.write("gate", { install: "touch /root/installed" }), source });
    assert.equal(lab.inGuest(ctid, "ls /root"), "installed\nmine.creds");
    assert.doesNotMatch(install.text, /Credentials/);
  });

  it("explains the status of a program that waited for a terminal", async () => {
    const app = own.write("gate", { install: "sh -c 'exit 13'" });
    assert.match((await errorOf(new Resource("gate").up({ app, source }))).message, /waits for a terminal/);
  });
});
