import type { Rule } from "../situation";
import { capture, checkHealth, readAppVersion, runJob } from "./inside";
import { passUpdate, secureWayBack } from "./update";

// The order of the work inside a container that runs.

export const INSIDE: Rule[] = [secureWayBack, runJob, checkHealth, passUpdate];
export const OUTPUTS: Rule[] = [readAppVersion, capture];
