import * as pulumi from "@pulumi/pulumi";
import { HelperContainer } from "pulumi-helper-container";

// Sizes are in default.vars and defaults/. Addresses and secrets are in Pulumi.<stack>.yaml.
const config = new pulumi.Config();

// The others fetch their Debian packages through this one, so Pulumi makes it first.
const cache = new HelperContainer("cache", { app: "apt-cacher-ng", healthCheck: true });
const throughCache = { aptCacher: true, aptCacherIp: cache.ip };

const dns = new HelperContainer("dns", { app: "adguard", vars: throughCache, startup: { order: 1 } });

const uptime = new HelperContainer("uptime", { app: "uptimekuma", vars: throughCache });

const media = new HelperContainer("media", {
  app: "jellyfin",
  vars: throughCache,
  mounts: [{ path: "/media", hostPath: config.require("mediaFolder"), readOnly: true }],
});

const metrics = new HelperContainer("metrics", { app: "prometheus", vars: throughCache, healthCheck: true });

// Its installer makes up a password, which reaches Grafana as a secret.
const store = new HelperContainer("store", {
  app: "valkey",
  vars: throughCache,
  answers: { "Enable TLS": "n", "TLS-only": "n" },
  healthCheck: { port: 6379 },
  capture: { password: "cat /root/valkey.creds" },
});

const dashboards = new HelperContainer("dashboards", {
  app: "grafana",
  vars: throughCache,
  healthCheck: { run: "curl -fsS http://localhost:3000/api/health" },
  onUpdateFailure: "rollback",
  files: [
    {
      // Written again when Prometheus gets another address.
      path: "/etc/grafana/provisioning/datasources/prometheus.yaml",
      content: pulumi.interpolate`apiVersion: 1
datasources:
  - { name: Prometheus, type: prometheus, access: proxy, url: "http://${metrics.ip}:9090", isDefault: true }
`,
      onChange: "systemctl restart grafana-server",
    },
  ],
  steps: [
    {
      name: "keep Grafana's cache in Valkey",
      env: { CONNECTION: pulumi.interpolate`addr=${store.ip}:6379,password=${store.captured.password}` },
      run: `chmod 600 /etc/default/grafana-server
sed -i /^GF_REMOTE_CACHE_/d /etc/default/grafana-server
printf 'GF_REMOTE_CACHE_TYPE=redis\\nGF_REMOTE_CACHE_CONNSTR=%s\\n' "$CONNECTION" >>/etc/default/grafana-server
systemctl restart grafana-server`,
    },
  ],
});

export const urls = {
  cache: cache.url,
  dns: dns.url,
  uptime: uptime.url,
  media: media.url,
  metrics: metrics.url,
  dashboards: dashboards.url,
};
