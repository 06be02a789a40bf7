import type { Rule } from "../situation";
import { capture, checkHealth, readAppVersion, runJob, sayAppVersion } from "./inside";
import { sayUpToDate, survey, upgradeRelease } from "./system";
import { passUpdate, secureWayBack } from "./update";

// The order of the work inside a container that runs.

export const INSIDE: Rule[] = [survey, sayUpToDate, secureWayBack, upgradeRelease, runJob, checkHealth, passUpdate];
export const OUTPUTS: Rule[] = [readAppVersion, sayAppVersion, capture];
