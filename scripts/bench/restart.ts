// How long a service is down for a change that needs a restart, on a node that is as slow as a real one.
import assert from "node:assert/strict";
import { createProject } from "../../test/support/engine";
import * as lab from "../../test/support/lab";
import { measure, slowNode } from "./measure";
import { inTurns, row, RUNS } from "./table";

const CTID = 100;
/** The service notes when it stops and starts, which no probe from outside could tell as exactly. */
const UNIT = `[Unit]
After=network.target
[Service]
Type=oneshot
RemainAfterExit=yes
ExecStart=sh -c 'echo up $$(date +%%s.%%N) >>/root/times'
ExecStop=sh -c 'echo down $$(date +%%s.%%N) >>/root/times'
[Install]
WantedBy=multi-user.target
`;

async function secondsDown(restart: () => unknown): Promise<number> {
  lab.inGuest(CTID, "systemctl is-system-running --wait; : >/root/times");
  await restart();
  const times = await lab.eventually(() => /[^]*up .*/.exec(lab.inGuest(CTID, "cat /root/times"))?.[0]);
  const [, down, up] = /^down (\S+)\nup (\S+)$/.exec(times) ?? assert.fail(`Expected one restart, and got:\n${times}`);
  return Number(up) - Number(down);
}

export async function restart(): Promise<void> {
  lab.reset();
  const project = await createProject({ config: slowNode() });
  const files = [{ path: "/etc/systemd/system/noted.service", content: UNIT }];
  const steps = [{ name: "enable", run: "systemctl enable --now noted" }];
  let fuse = false;
  const up = () => measure(project, "up", { kind: "helper", count: 1, args: { vars: { fuse }, files, steps } });
  await up();

  let calls = "";
  async function change(): Promise<void> {
    fuse = !fuse;
    await up();
    calls = lab
      .calls()
      .map(({ tool, args }) => `${tool} ${args[0]}`)
      .join(", ");
    assert.deepEqual([/fuse=1/.test(lab.config(CTID).features ?? ""), lab.pending(CTID)], [fuse, {}]);
  }
  const [ours, reboot] = await inTurns(
    () => secondsDown(change),
    () => secondsDown(() => lab.pct("reboot", CTID)),
    RUNS + 2,
  );
  row("service down for a change of `fuse`, to `pct reboot`", ours, reboot, 1.2, calls);
}
