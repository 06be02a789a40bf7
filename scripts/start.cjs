// `npm start`: runs the example stack, in the lab where there can be one, else as a preview.
const { spawnSync } = require("node:child_process");
const path = require("node:path");
const { labObstacle } = require("../test/lab/run.cjs");
const { ROOT, bootstrap, say } = require("./bootstrap.cjs");

bootstrap();
const demo = [process.execPath, "-r", "ts-node/register", path.join(__dirname, "demo.ts")];
const obstacle = labObstacle();
if (obstacle) say(`Showing the preview only, since ${obstacle}.`);
const [command, ...args] = obstacle ? demo : [process.execPath, path.join(__dirname, "../test/lab/run.cjs"), ...demo];
process.exitCode = spawnSync(command, args, { cwd: ROOT, stdio: "inherit" }).status ?? 1;
