import { keyOfFile } from "./key-names";

/** Upstream takes these from no file: they switch a safeguard off, or are its library's own. */
const RESERVED = /^var_(arm64|bridge|defaults|external_installer|force_breaking_update|ignore_\w+|install|testurl)$/;

/** Whether a name can be a variable of an app's own, such as `var_pihole_unbound`. */
export const isOwnKey = (name: string): boolean =>
  /^var_[a-z0-9_]+$/.test(name) && keyOfFile(name) === undefined && !RESERVED.test(name);

const SECRET_NAME =
  /pass(word|wd|phrase)|secret|token|credential|(api|private|access|auth|license|licence)[ _-]?key|(^|_)(pass|pw|key)$/i;

/** Whether the name of a variable or a question says that its value is a secret. */
export const namesSecret = (name: string): boolean => SECRET_NAME.test(name);

export const isSecretVariable = (name: string, value: string): boolean =>
  namesSecret(name) || /:\/\/[^/\s]*@/.test(value);

/** Stands for an app's variables while its scripts are not at hand. */
export const ANY_VARIABLE = "var_*";

export const isAmong = (name: string, ownKeys: readonly string[]): boolean =>
  ownKeys.includes(name) || (ownKeys.includes(ANY_VARIABLE) && isOwnKey(name));
