import * as pulumi from "@pulumi/pulumi";
import { HelperContainer } from "pulumi-helper-container";

// Sizes are in default.vars and defaults/. Addresses and secrets are in Pulumi.<stack>.yaml.
const config = new pulumi.Config();

// The others fetch their Debian packages through this one, so Pulumi makes it first.
const cache = new HelperContainer("cache", { app: "apt-cacher-ng" });
const throughCache = { aptCacher: true, aptCacherIp: cache.ip };

const dns = new HelperContainer("dns", { app: "adguard", vars: throughCache, startup: { order: 1 } });

const uptime = new HelperContainer("uptime", { app: "uptimekuma", vars: throughCache });

const media = new HelperContainer("media", {
  app: "jellyfin",
  vars: throughCache,
  mounts: [{ path: "/media", hostPath: config.require("mediaFolder"), readOnly: true }],
});

const metrics = new HelperContainer("metrics", { app: "prometheus", vars: throughCache });

const dashboards = new HelperContainer("dashboards", {
  app: "grafana",
  vars: throughCache,
  steps: [
    {
      // Runs again when Prometheus gets another address.
      name: "add Prometheus as a data source",
      env: { PROMETHEUS_URL: pulumi.interpolate`http://${metrics.ip}:9090` },
      run: `cat >/etc/grafana/provisioning/datasources/prometheus.yaml <<EOF
apiVersion: 1
datasources:
  - { name: Prometheus, type: prometheus, access: proxy, url: "$PROMETHEUS_URL", isDefault: true }
EOF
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
