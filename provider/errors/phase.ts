/** The part of the work in which a failure happened. */
export type Phase =
  | "settings"
  | "source"
  | "connect"
  | "preflight"
  | "template"
  | "create"
  | "start"
  | "network"
  | "install"
  | "step"
  | "update"
  | "health"
  | "backup"
  | "read"
  | "delete";
