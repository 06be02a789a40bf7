import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { createProject } from "../support/engine";

const FOLDER = path.resolve(__dirname, "../../stacks/homelab");
const APPS = {
  cache: "apt-cacher-ng",
  dns: "adguard",
  uptime: "uptimekuma",
  media: "jellyfin",
  metrics: "prometheus",
  dashboards: "grafana",
  store: "valkey",
};
const STACKS = {
  staging: { subnet: "192.168.20", mediaRam: 2048, mediaFolder: "/tank/media-sample", protection: false },
  production: { subnet: "192.168.10", mediaRam: 4096, mediaFolder: "/tank/media", protection: true },
};
const UNKNOWN = "04da6b54-80e4-46f7-96ec-b56ff0331ba9";

describe("stacks/homelab", () => {
  it("has the very workflows that the manual links to", () => {
    const manual = fs.readFileSync(path.join(FOLDER, "../../docs/recipes/gitops.md"), "utf8");
    const linked = [...manual.matchAll(/homelab\/\.github\/workflows\/([\w.]+)\)/g)].map(([, name]) => name);
    assert.deepEqual(linked.sort(), fs.readdirSync(path.join(FOLDER, ".github/workflows")).sort());
  });

  for (const [stack, { subnet, mediaRam, mediaFolder, protection }] of Object.entries(STACKS)) {
    it(`previews ${stack} with no warning, and without showing its secret`, async () => {
      const files = { "Pulumi.yaml": fs.readFileSync(path.join(FOLDER, "Pulumi.yaml")) };
      const project = await createProject({ name: "homelab", stack, copy: FOLDER, files });
      project.program = path.join(project.dir, "index.ts");
      const inputs: Record<string, any> = {};
      const warnings: string[] = [];
      const { text, changes } = await project.preview({
        onEvent({ resourcePreEvent, diagnosticEvent }) {
          const { urn, new: wanted } = resourcePreEvent?.metadata ?? {};
          if (urn?.includes("HelperContainer")) inputs[urn.split("::").at(-1)!] = wanted!.inputs;
          if (diagnosticEvent?.urn?.includes("homelab") && diagnosticEvent.severity === "warning")
            warnings.push(diagnosticEvent.message);
        },
      });

      assert.deepEqual(changes, { create: 8 });
      assert.deepEqual(warnings, []);
      for (const [index, [name, app]] of Object.entries(APPS).entries()) {
        const { settings } = inputs[name];
        assert.equal(inputs[name].app, app);
        assert.deepEqual([settings.net, settings.gateway], [`${subnet}.${10 + index}/24`, `${subnet}.1`]);
        assert.equal(inputs[name].backupTo, "local");
        assert.equal(inputs[name].backupSchedule?.at, stack === "production" ? "02:30" : undefined);
        assert.equal(settings.protection ?? false, protection);
        assert.equal(settings.aptCacherIp, name === "cache" ? undefined : UNKNOWN);
      }
      assert.deepEqual(
        [inputs.dns.settings.ram, inputs.metrics.settings.ram, inputs.metrics.settings.disk, inputs.media.settings.ram],
        [1024, 2048, 16, mediaRam],
      );
      assert.deepEqual(inputs.media.mounts, { "/media": { hostPath: mediaFolder, readOnly: true } });
      assert.equal(inputs.dashboards.files["/etc/grafana/provisioning/datasources/prometheus.yaml"].content, UNKNOWN);
      assert.deepEqual([inputs.store.healthCheck, Object.keys(inputs.store.capture)], [{ port: 6379 }, ["password"]]);

      assert.match(
        text,
        new RegExp(
          `media: jellyfin, ubuntu 24.04, \\d CPU, ${mediaRam / 1024} GiB, \\d+ GiB disk, ${subnet}.13/24 on vmbr0.*, gpu`,
        ),
      );

      const password = JSON.parse((await project.stack.getConfig("helper:vars")).value).pw;
      assert.equal(password, `sample-${stack}-password`);
      assert.equal(text.match(/pw\s*: \[secret\]/g)?.length, 7);
      assert.ok(!text.includes(password));
    });
  }
});
