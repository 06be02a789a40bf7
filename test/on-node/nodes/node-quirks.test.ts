import assert from "node:assert/strict";
import * as lab from "../../support/lab";
import { errorOf, Resource } from "../../support/provider";

const STOPPED = { started: false };
const resolvers = () => lab.inGuest(100, "sed -n 's/^nameserver //p' /etc/resolv.conf");

describe("what a node has, or lacks", () => {
  beforeEach(lab.reset);

  it("a vnet that takes no VLAN tag is found before a replace or a restart", async () => {
    lab.addBridge("plain", { vnet: true });
    lab.addBridge("aware", { vnet: true, vlanAware: true });
    const web = new Resource("web");
    await web.up({});
    const before = lab.configText(100);
    for (const unprivileged of [true, false]) {
      const error = await errorOf(web.up({ vars: { sdnVnet: "plain", vlan: 5, unprivileged }, allowReplace: true }));
      assert.match(error.message, /vnet plain is not VLAN-aware/);
      assert.deepEqual([lab.configText(100), lab.calls(/^pct (shutdown|reboot)/)], [before, []]);
    }
    await web.up({ vars: { sdnVnet: "aware", vlan: 5 } });
    assert.match(lab.config(100).net0, /bridge=aware.*tag=5/);
  });

  it("a GPU that has got another number is chosen anew", async () => {
    lab.addGpu();
    const web = new Resource("web");
    const args = { vars: { gpu: true } };
    await web.up(args);
    lab.pct("stop", 100);
    lab.onNode("mv /dev/dri/card0 /dev/dri/card1");
    assert.notEqual(lab.attempt(["pct", "start", "100"]).status, 0);
    await web.refresh();
    await web.up(args);
    assert.equal(lab.inGuest(100, "ls /dev/dri"), "card1\nrenderD128");
    await web.refresh();
    assert.equal(await web.preview(args), "same", web.text);
  });

  it("`ns` outlasts a DHCP lease, and the lease's server comes back without it", async () => {
    const web = new Resource("web");
    await web.up({ vars: { ns: "192.0.2.99" } });
    assert.equal(resolvers(), "192.0.2.99");
    lab.pct("reboot", 100);
    await lab.eventually(() => lab.inGuest(100, "systemctl is-active networking"));
    assert.equal(resolvers(), "192.0.2.99");
    await web.up({});
    await lab.eventually(() => resolvers() === lab.GATEWAY);
  });

  it("a resolver that only the node can reach is named when a look-up fails", async () => {
    lab.setNodeResolver(["100.100.100.100"]);
    const steps = [{ name: "fetch", run: "echo >/dev/tcp/packages.lab.test/80" }];
    const { message } = await errorOf(new Resource("web").up({ vars: { net: "192.0.2.50/24" }, steps }));
    assert.match(message, /DNS server 100\.100\.100\.100.*Set `ns`/);
  });

  it("an index of templates that cannot be fetched is a network failure", async () => {
    lab.setTemplates([]);
    lab.dropTemplateIndex();
    lab.failTemplateUpdates();
    const error = await errorOf(new Resource("web").up({}));
    assert.match(error.message, /could not fetch Proxmox's list of templates[^]*DNS/);
    assert.deepEqual([error.code, lab.guests()], [222, []]);
  });

  it("a template on another storage is used, and not downloaded again", async () => {
    lab.addStorage("nas", { type: "nfs", content: ["vztmpl"] });
    lab.setTemplates([]);
    lab.setTemplates([lab.TEMPLATE], { storage: "nas" });
    await new Resource("web").up(STOPPED);
    assert.deepEqual(lab.templates(), [`nas:vztmpl/${lab.TEMPLATE}`]);
    assert.equal(lab.calls(/^pct create 100 nas:/).length, 1);
  });

  it("Proxmox's warnings reach the user once, and preview warns of nesting", async () => {
    const web = new Resource("web");
    const args = { vars: { nesting: false } };
    await web.preview(args);
    assert.match(web.text, /warning: `nesting` is off/);
    await web.up(args);
    assert.equal(web.messages.filter((text) => /^warning: Proxmox warns: Systemd 257/.test(text)).length, 1, web.text);
  });

  it("a job counts by its own report where lxc-attach gives up early", async () => {
    const web = new Resource("web");
    await web.up({});
    lab.onNode(`real=$(command -v lxc-attach) && mv $real $real.real && cat >$real <<END && chmod +x $real
#!/bin/bash
$real.real "\\$@" <&0 &
exit 1
END`);
    await web.up({ steps: [{ name: "slow", run: "sleep 1; echo done >/root/file" }] });
    assert.equal(lab.onDisks("/root/file")["local-lvm:vm-100-disk-0"], "done\n");
    const error = await errorOf(web.up({ steps: [{ name: "bad", run: "sleep 1; exit 9" }] }));
    assert.equal(error.code, 9);
  });

  it("`ssh` and `inheritHostCa` use the tools that the template has, or say which it lacks", async () => {
    const web = new Resource("web");
    await web.up({});
    lab.onNode(
      "mkdir -p /usr/local/share/ca-certificates; echo own authority >/usr/local/share/ca-certificates/own.crt",
    );
    lab.inGuest(100, "rm /usr/sbin/update-ca-certificates /etc/ssh/sshd_config");
    for (const [key, lack] of [
      ["ssh", /no SSH server/],
      ["inheritHostCa", /no tool that adds a certificate authority/],
    ] as const) {
      const error = await errorOf(web.up({ vars: { [key]: true } }));
      assert.deepEqual([error.code, lack.test(error.message)], [238, true], error.message);
    }

    lab.inGuest(
      100,
      `mkdir -p /etc/pki/ca-trust/source; cd /usr/local/bin
printf '#!/bin/sh\\ncat /etc/pki/ca-trust/source/anchors/* >/root/trusted' >update-ca-trust
printf '#!/bin/sh\\necho "$*" >/root/dnf; echo "Port 22" >/etc/ssh/sshd_config' >dnf; chmod +x *
systemctl disable --now ssh.socket; printf '[Service]\\nExecStart=sleep 1d\\n[Install]\\nWantedBy=multi-user.target' >/tmp/unit
mv /tmp/unit /etc/systemd/system/sshd.service; systemctl daemon-reload`,
    );
    await web.up({ vars: { ssh: true, inheritHostCa: true } });
    assert.equal(
      lab.inGuest(
        100,
        "grep own.authority /root/trusted; cat /root/dnf; head -n 1 /etc/ssh/sshd_config; systemctl is-active sshd",
      ),
      "own authority\ninstall -y openssh-server\nPermitRootLogin yes\nactive",
    );
  });
});
