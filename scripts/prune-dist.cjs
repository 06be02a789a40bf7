// Before a package is built: removes from dist/ what has no source, since the compiler never deletes anything.
// The compiler's record goes too, so that it writes every file anew.
const fs = require("node:fs");
const path = require("node:path");
const { ROOT } = require("./bootstrap.cjs");

const dist = path.join(ROOT, "dist");
for (const file of fs.existsSync(dist) ? fs.readdirSync(dist, { recursive: true }) : []) {
  const source = path.join(ROOT, "provider", file.replace(/\.(js|d\.ts)$/, ".ts"));
  if (!fs.existsSync(source)) fs.rmSync(path.join(dist, file), { recursive: true, force: true });
}
