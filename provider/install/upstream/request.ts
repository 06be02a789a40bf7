import type { SourceLocation } from "../../catalog";
import type { Settings } from "../../settings";

export interface AppRequest {
  slug: string;
  location: SourceLocation;
  /** The command that moves the pin of `location`, for a failure to name. */
  howToMove?: string;
  settings: Settings;
  /** The container's real zone, never `host`. */
  timezone: string;
  answers: Record<string, string>;
  env: Record<string, string>;
  acceptExternalInstaller: boolean;
}
