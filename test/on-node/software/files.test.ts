import assert from "node:assert/strict";
import * as pulumi from "@pulumi/pulumi";
import { HelperContainer } from "pulumi-helper-container";
import { createProject } from "../../support/engine";
import * as lab from "../../support/lab";
import { errorOf, FIXTURE_APPS, Resource, Run } from "../../support/provider";

const inside = (script: string) => lab.inGuest(100, script).replaceAll("\n", " | ");
const onChange = "test ! -e /root/broken; echo reload >>/root/reloads";
const reloads = () => Number(inside("cat /root/reloads 2>/dev/null | wc -l"));

describe("files", () => {
  beforeEach(lab.reset);

  it("may be /etc/hosts, which Proxmox then leaves alone", async () => {
    const box = new Resource("box");
    const args = { files: [{ path: "/etc/hosts", content: "127.0.0.1 localhost\n192.0.2.9 nas\n" }] };
    await box.up(args);
    lab.pct("reboot", 100);
    await box.refresh();
    assert.deepEqual(
      [inside("cat /etc/hosts"), await box.preview(args)],
      ["127.0.0.1 localhost | 192.0.2.9 nas", "same"],
    );
  });

  it("come after the installer and before the steps, byte for byte, with their modes and owners", async () => {
    const odd = { path: "/etc/new/it's $(a), b", content: "é '\"$HOME`x`\r\n\\n%s" };
    const files = [
      odd,
      { path: "/root/quick", content: "ours\n" },
      { path: "/srv/data/big", content: "x".repeat(2 ** 20), mode: "4750", owner: "nobody:44" },
    ];
    const steps = [{ name: "read", run: "cat /root/quick >/root/seen" }];
    const app = new Resource("app");
    const args = { app: "quick", source: FIXTURE_APPS, files, steps, mounts: [{ path: "/srv/data", size: 1 }] };
    await app.up(args);
    assert.deepEqual(Object.values(lab.onDisks(odd.path)), [odd.content]);
    assert.equal(
      inside("cat /root/seen; stat -c '%a %U:%g %s' /srv/data/big; stat -c '%a %U' /etc/new/*"),
      "ours | 4750 nobody:44 1048576 | 644 root",
    );
    assert.match(inside("cat /var/lib/helper-container/*/replaced/root/quick.*"), /^verbose=/);
    await app.refresh();
    assert.equal(await app.preview(args), "same", app.text);
    await app.up({ ...args, files: [] });
    assert.equal(inside("cat /root/quick"), "ours");
  });

  it("run onChange once for several, only after a change, and again after it failed", async () => {
    const web = new Resource("web");
    const files = (...contents: string[]) => ({
      files: contents.map((content, index) => ({ path: `/etc/f${index}`, content, onChange })),
    });
    await web.up(files("a\nsame", "b", "c"));
    assert.equal(reloads(), 1);
    await web.preview(files("A\nsame", "b", "c"));
    assert.equal(
      web.text,
      "info: web [live]: the file /etc/f0 changes. It is written anew. Then `onChange` runs.\n    - a\n    + A",
    );

    inside("touch /root/broken");
    for (let tries = 0; tries < 2; tries++)
      assert.match((await errorOf(web.up(files("A", "B", "c")))).message, /onChange of \/etc\/f0, \/etc\/f1 failed/);
    inside("rm /root/broken");
    await web.refresh();
    await web.up(files("A", "B", "c"));
    assert.deepEqual([reloads(), await web.preview(files("A", "B", "c"))], [2, "same"]);
    inside("printf C >/etc/f2");
    await web.up(files("A", "B", "C"));
    assert.equal(reloads(), 2);
  });

  it("that were changed by hand are drift, which one look finds in all containers, and the edit is kept", async () => {
    const args = {
      files: [
        { path: "/etc/a", content: "a", onChange },
        { path: "/etc/b", content: "b", mode: "0600", owner: "root" },
        { path: "/etc/c", content: "c" },
      ],
    };
    const all = ["web", "two", "three"].map((name) => new Resource(name));
    for (const resource of all) await resource.up(args);
    inside("echo password=hunter2 >/etc/a; chown nobody /etc/b; chmod 644 /etc/b; rm /etc/c");
    lab.clearLogs();
    const run = new Run();
    await Promise.all(all.map((resource) => resource.refresh(run)));
    assert.deepEqual([lab.sshSessions().length, lab.calls(), await all[1].preview(args)], [2, [], "same"]);

    const [web] = all;
    assert.doesNotMatch(JSON.stringify(web.state), /hunter2/);
    await web.up(args);
    assert.match(
      web.text,
      /\/etc\/a changes\. It was edited in the container.*\n.*\/etc\/b .*\n.*\/etc\/c changes\. It is missing/,
    );
    assert.equal(
      inside("cat /etc/[abc]; stat -c ' %a %U' /etc/b; cat /var/lib/helper-container/*/replaced/etc/a.*"),
      "abc 600 root | password=hunter2",
    );
    assert.equal(reloads(), 2);
  });

  it("never lead to the node's through a link, and refuse a folder or an unknown owner", async () => {
    const web = new Resource("web");
    lab.onNode("printf a >/srv/target");
    await web.up({ files: [{ path: "/etc/a", content: "a" }] });
    inside("ln -sf ../../../../../../srv/target /etc/a");
    assert.equal((await web.refresh()).files["/etc/a"].drift, "missing");
    await web.up({ files: [{ path: "/etc/a", content: "new" }] });
    assert.deepEqual([lab.onNode("cat /srv/target"), inside("cat /srv/target")], ["a", "new"]);
    assert.match((await errorOf(web.up({ files: [{ path: "/etc/apt", content: "" }] }))).message, /is no regular file/);
    const error = await errorOf(web.up({ files: [{ path: "/etc/a", content: "newer", owner: "nemo" }] }));
    assert.deepEqual(
      [/cannot get the owner nemo/.test(error.message), inside("cat /etc/a; ls -A /srv")],
      [true, "newtarget"],
    );
  });

  it("hide a secret content, and only that", async () => {
    const program = (serial: number) => () => {
      const files = [
        { path: "/etc/secret", content: pulumi.secret(`key=marked-${serial}\n`), onChange: "cat /etc/secret" },
        { path: "/etc/plain", content: `open-${serial}\n` },
      ];
      new HelperContainer("web", { files });
    };
    const project = await createProject({ program: program(1) });
    const texts = [(await project.up()).text];
    inside("echo marked-by-hand >>/etc/secret");
    project.program = program(2);
    texts.push((await project.refresh()).text, (await project.up()).text, await project.stateText());
    assert.match(texts[2], /\+ open-2/);
    assert.doesNotMatch(texts.join() + lab.onNode("cat /var/log/helper-container/*/*/*/*"), /marked/);
    assert.equal(inside("cat /etc/secret; stat -c %a /etc/secret"), "key=marked-2 | 600");
  });
});
