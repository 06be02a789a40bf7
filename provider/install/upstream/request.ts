import type { SourceLocation } from "../../catalog";
import type { Settings } from "../../settings";

export interface AppRequest {
  slug: string;
  location: SourceLocation;
  settings: Settings;
  /** The container's real zone, never `host`. */
  timezone: string;
  answers: Record<string, string>;
  env: Record<string, string>;
  acceptExternalInstaller: boolean;
}
