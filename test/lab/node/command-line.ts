// Arguments as Proxmox's tools read them.
import fs from "node:fs";
import { notModelled, ParameterError } from "./output";
import { normaliseFlags, violations, type Rules, type Values } from "./rules";

export interface Command {
  /** The keys of `rules` that are given by position. */
  positional: string[];
  /** Options that may follow those by position. */
  optional?: string[];
  rules: () => Rules;
  /** `rest`: what follows the positional arguments, for a command that `takesRest`. */
  run(values: Values, rest: string[]): void;
  takesRest?: boolean;
}

class UsageError extends Error {}

/** Outside a UTF-8 locale, every byte above ASCII is silently lost. */
function decode(text: string): string {
  const locale = process.env.LC_ALL || process.env.LC_CTYPE || process.env.LANG || "";
  if (/^(C|en_US)\.utf-?8$/i.test(locale)) return text;
  return [...Buffer.from(text)].map((byte) => (byte < 128 ? String.fromCharCode(byte) : "\uFFFD")).join("");
}

function readPassword(): string {
  const [first, second, ...rest] = decode(fs.readFileSync(0, "utf8")).split("\n");
  if (first === undefined || rest.length === 0) throw new Error("EOF while reading password");
  if (first !== second) throw new Error("passwords do not match");
  return first;
}

function optionKey(name: string, keys: string[]): string {
  const matches = keys.includes(name) ? [name] : keys.filter((key) => key.toLowerCase().startsWith(name));
  if (matches.length === 1) return matches[0]!;
  const problem =
    matches.length > 1 ? `Option ${name} is ambiguous (${matches.join(", ")})` : `Unknown option: ${name}`;
  throw new UsageError(`${problem}\n400 unable to parse option`);
}

function parse(command: Command, args: string[]): [Values, string[]] {
  const rules = command.rules();
  const options = Object.keys(rules).filter((key) => !command.positional.includes(key));
  const values: Values = {};
  const words: string[] = [];
  const queue = [...args];
  while (queue.length > 0) {
    const arg = queue.shift()!;
    const [, name, attached] = /^--?([^-=][^=]*)(?:=(.*))?$/s.exec(arg) ?? [];
    if (name === undefined) {
      words.push(...(arg === "--" ? queue.splice(0) : [arg]));
      continue;
    }
    const key = optionKey(name.toLowerCase(), options);
    const mayStandAlone = rules[key]!.flag || key === "password";
    const value = attached ?? (mayStandAlone && /^-./.test(queue[0] ?? "--") ? "" : queue.shift());
    if (value === undefined || (attached === "" && !mayStandAlone))
      throw new UsageError(`Option ${key} requires an argument\n400 unable to parse option`);
    values[key] = rules[key]!.flag && value === "" ? "1" : decode(value);
  }
  if (words.length < command.positional.length) throw new UsageError("400 not enough arguments");
  for (const key of command.positional) values[key] = decode(words.shift()!);
  for (const key of command.optional ?? []) if (words.length > 0) values[key] = decode(words.shift()!);
  if (words.length > 0 && !command.takesRest) throw new UsageError("400 too many arguments");
  if (values.password === "") values.password = readPassword();

  const reasons = violations(rules, values);
  if (Object.keys(reasons).length > 0) throw new ParameterError(reasons);
  return [normaliseFlags(rules, values), words];
}

/** `name` starts the usage line that follows an error in the arguments. */
export function runCommand(name: string, command: Command, args: string[]): void {
  try {
    command.run(...parse(command, args));
  } catch (error) {
    if (!(error instanceof UsageError || error instanceof ParameterError)) throw error;
    throw new Error(
      `${error.message}\n${[name, ...command.positional.map((key) => `<${key}>`), "[OPTIONS]"].join(" ")}`,
      {
        cause: error,
      },
    );
  }
}

export function dispatch(tool: string, commands: Record<string, Command>, [name = "", ...args]: string[]): void {
  if (!Object.hasOwn(commands, name)) throw notModelled(`'${tool} ${name}'`);
  runCommand(`${tool} ${name}`, commands[name]!, args);
}
