// What is true of single add-ons, and cannot be read from their scripts.

export interface Quirks {
  /** Any of these paths shows that it is installed, where the script does not look or fails before it does. */
  installedAt?: string[];
  /** The app in whose container it runs. */
  app?: string;
  /** An add-on that has the same files. */
  conflict?: string;
  /** A question that is answered with no, whatever `answers` says. */
  declined?: RegExp;
  /** Its `type=update` knows an installation by less than its menu does. */
  updatesByMenu?: true;
}

const QUIRKS = new Map<string, Quirks>([
  ["crowdsec", { installedAt: ["/etc/crowdsec/config.yaml"] }],
  ["filebrowser", { conflict: "filebrowser-quantum" }],
  ["filebrowser-quantum", { conflict: "filebrowser" }],
  ["glances", { installedAt: ["/opt/glances/.venv"] }],
  ["olivetin", { updatesByMenu: true }],
  ["portainer", { installedAt: ["/opt/portainer/compose.yaml"] }],
  // After a yes, the script runs Home Assistant in the foreground, and never ends.
  ["pyenv", { installedAt: ["/root/.pyenv"], declined: /Home Assistant/ }],
  ["sparkyfitness-garmin", { app: "sparkyfitness" }],
  ["webmin", { installedAt: ["/etc/webmin/miniserv.conf"] }],
]);

export const quirksOf = (name: string): Quirks => QUIRKS.get(name) ?? {};
