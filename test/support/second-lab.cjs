// In a lab of its own: prints the config that reaches its node, and relays the socket file of argument 1 to that node.
const net = require("node:net");

const config = JSON.parse(process.env.LAB_CONFIG);
net
  .createServer((client) => {
    const node = net.connect(22, config["helper:host"]);
    for (const [from, to] of [
      [client, node],
      [node, client],
    ])
      from.on("error", () => to.destroy()).pipe(to);
  })
  .listen(process.argv[2], () => console.log(process.env.LAB_CONFIG));
process.stdin.on("end", () => process.exit()).resume();
