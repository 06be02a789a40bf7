// The kinds of value that Proxmox's parameters take, and its words for a bad one.
export type Values = Record<string, string>;

export interface Rule {
  /** The reason why the value is refused, if it is. */
  check(value: string, key: string): string | undefined;
  /** Takes 1/0, yes/no, on/off or true/false; as an option it may stand alone. */
  flag?: boolean;
  required?: boolean;
}
export type Rules = Record<string, Rule>;

export const required = (rule: Rule): Rule => ({ ...rule, required: true });
export const splitList = (value = ""): string[] => value.split(/[,;\s]+/).filter(Boolean);

export function parseFlag(value = ""): "0" | "1" | undefined {
  if (/^(1|on|yes|true)$/i.test(value)) return "1";
  return /^(0|off|no|false)$/i.test(value) ? "0" : undefined;
}

export const flag: Rule = {
  flag: true,
  check: (value) => (parseFlag(value) ? undefined : `type check ('boolean') failed - got '${value}'`),
};

function numeric(type: string, shape: RegExp) {
  return (min = -Infinity, max = Infinity): Rule => ({
    check(value) {
      if (!shape.test(value)) return `type check ('${type}') failed - got '${value}'`;
      if (Number(value) < min) return `value must have a minimum value of ${min}`;
      return Number(value) > max ? `value must have a maximum value of ${max}` : undefined;
    },
  });
}
export const integer = numeric("integer", /^[+-]?\d+$/);
export const decimal = numeric("number", /^[+-]?(\d+\.\d+|\d+\.|\.\d+|\d+)([eE][+-]?\d+)?$/);

export const text = (min = 0, max = Infinity): Rule => ({
  check(value) {
    const { length } = [...value];
    if (length < min) return `value must be at least ${min} characters long`;
    return length > max ? `value may only be ${max} characters long` : undefined;
  },
});

export const pattern = (shape: RegExp): Rule => ({
  check: (value) => (shape.test(value) ? undefined : "value does not match the regex pattern"),
});

export const oneOf = (...choices: string[]): Rule => ({
  check: (value) =>
    choices.includes(value)
      ? undefined
      : `value '${value}' does not have a value in the enumeration '${choices.join(", ")}'`,
});

export const format = (isValid: (value: string) => boolean, reason: string | ((value: string) => string)): Rule => ({
  check: (value) =>
    isValid(value) ? undefined : `invalid format - ${typeof reason === "string" ? reason : reason(value)}\n`,
});

export const listOf = (item: Rule): Rule => ({
  check: (value, key) =>
    splitList(value)
      .map((entry) => item.check(entry, key))
      .find(Boolean),
});

/** The reason for each key that breaks its rule, has none, or is missing. */
export function violations(rules: Rules, values: Values): Values {
  const reasons: Values = {};
  for (const [key, value] of Object.entries(values)) {
    const reason = Object.hasOwn(rules, key)
      ? rules[key]!.check(value, key)
      : "property is not defined in schema and the schema does not allow additional properties";
    if (reason) reasons[key] = reason;
  }
  for (const [key, rule] of Object.entries(rules)) {
    if (rule.required && !(key in values)) reasons[key] = "property is missing and it is not optional";
  }
  return reasons;
}

export function normaliseFlags(rules: Rules, values: Values): Values {
  const entries = Object.entries(values).map(([key, value]) => [key, (rules[key]?.flag && parseFlag(value)) || value]);
  return Object.fromEntries(entries) as Values;
}

/** A value of the form `a=1,b=2`. */
export interface PropertyString extends Rule {
  parse(value: string): Values;
  print(values: Values): string;
}

export function propertyString(rules: () => Rules, defaultKey?: string): PropertyString {
  function parse(value: string): Values {
    const values: Values = {};
    for (const part of value.split(",").filter((candidate) => candidate.trim())) {
      const [, key = defaultKey, content = part] = /^([^=]+)=(.+)$/s.exec(part) ?? [];
      if (content === part && part.includes("=")) throw new Error("missing key in comma-separated list property");
      if (!key) throw new Error("value without key, but schema does not define a default key");
      if (key in values) throw new Error(`duplicate key in comma-separated list property: ${key}`);
      values[key] = content;
    }
    return normaliseFlags(rules(), values);
  }
  return {
    parse,
    check(value, key) {
      try {
        const lines = Object.entries(violations(rules(), parse(value))).map(([sub, why]) => `${key}.${sub}: ${why}\n`);
        return lines.length > 0 ? `invalid format - format error\n${lines.join("")}` : undefined;
      } catch (error) {
        return `invalid format - ${(error as Error).message}\n`;
      }
    },
    print(values) {
      const rank = (key: string) => `${key === defaultKey ? 0 : rules()[key]?.required ? 1 : 2}${key}`;
      const keys = Object.keys(values).sort((a, b) => (rank(a) < rank(b) ? -1 : 1));
      return keys.map((key) => (key === defaultKey ? values[key] : `${key}=${values[key]}`)).join(",");
    },
  };
}
