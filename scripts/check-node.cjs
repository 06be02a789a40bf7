// `npm run check:node -- --host pve.lan`: the life cycle of one throw-away container, on a real Proxmox host.
const { ROOT, bootstrap } = require("./bootstrap.cjs");

bootstrap();
require("ts-node").register({ cwd: ROOT });
// --identity and --stack are meant from where npm was called.
if (process.env.npm_lifecycle_event === "check:node") process.chdir(process.env.INIT_CWD ?? ".");
require("./check-node/main.ts");
