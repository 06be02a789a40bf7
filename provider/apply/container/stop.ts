import { commands } from "../../proxmox";
import type { Performers } from "../performer";

// The only file that may stop a container. `next` sends these actions through plan/gates/stop.ts.

export const STOP: Performers<"stop" | "restart"> = {
  stop: (container) => container.run(commands.shutdown(container.ctid), ({ runtime }) => !runtime),
  restart(container) {
    const before = container.guest.runtime?.pid;
    return container.change(
      commands.reboot(container.ctid),
      ({ runtime }) => runtime !== undefined && runtime.pid !== before,
    );
  },
};
