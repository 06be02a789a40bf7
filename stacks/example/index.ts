import * as pulumi from "@pulumi/pulumi";
import { HelperContainer } from "pulumi-helper-container";

// Plain containers, which need no download but Debian's own. An app is one line: { app: "pihole" }.
// Their sizes come from default.vars and defaults/<name>.vars, beside this file.

const content = new HelperContainer("content", {
  steps: [
    { name: "nginx", run: "apt-get install -y nginx-light" },
    { name: "page", run: 'echo "Hello from $(hostname)" >/var/www/html/index.html' },
  ],
});

const web = new HelperContainer("web", {
  vars: { cpu: 2 },
  steps: [
    { name: "nginx", run: "apt-get install -y nginx-light" },
    {
      name: "proxy",
      env: { UPSTREAM: content.ip },
      run: `echo "server { listen 80; location / { proxy_pass http://$UPSTREAM; } }" >/etc/nginx/sites-enabled/default
systemctl restart nginx`,
    },
  ],
});

export const url = web.url;
export const summary = pulumi.interpolate`${web.hostname} (${web.ctid}) passes requests on to ${content.hostname} (${content.ctid})`;
