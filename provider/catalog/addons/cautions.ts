// How a script leaves its program open to the network, by the text that does it.

const CAUTIONS = {
  "default-login": {
    sign: /\busers add admin [^$\s]+ |^\s*adminPassword: [^$\s]+$|"Password: [\w-]+"/m,
    words: "starts with an administrator's password that is the same for everyone. Change it at once",
  },
  "root-login": {
    sign: /\bchangepass\.pl \S+ root root\b/,
    words: "starts with the login root and the password root. Change it at once",
  },
  "no-login": {
    sign: /^auth: none$/m,
    words: "lets everyone who reaches its port in as root, with no password. Set one in its config file",
  },
  "open-files": {
    sign: /^\s*rw: \*$/m,
    words: "lets everyone who reaches its port read and write its files. Limit that in its config file",
  },
};

export type Caution = keyof typeof CAUTIONS;

export const findCautions = (script: string): Caution[] =>
  (Object.keys(CAUTIONS) as Caution[]).filter((caution) => CAUTIONS[caution].sign.test(script));

export const describeCautions = ({ name, cautions = [] }: { name: string; cautions?: Caution[] }): string[] =>
  cautions.map((caution) => `${name} ${CAUTIONS[caution].words}.`);
