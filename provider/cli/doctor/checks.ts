// prettier-ignore
export const CHECKS = [
  "config", "connection", "host-key", "login", "rights", "proxmox", "quorum", "nodes", "version",
  "settings", "container-storage", "template-storage", "bridge", "resolver", "backups", "leftovers",
] as const;
export type CheckName = (typeof CHECKS)[number];

export interface Check {
  name: CheckName;
  /** `skipped`: an earlier failure was in the way. */
  status: "ok" | "warning" | "error" | "skipped";
  detail?: string;
  code?: number;
  remedy?: string;
  /** Commands that would set what is missing. */
  fix?: string[];
}
