import fc from "fast-check";
import assert from "node:assert/strict";
import { HelperError } from "../../../provider/errors";
import { parseVars, readValue, SETTING_KEYS, settingOf, type SettingKey } from "../../../provider/settings";
import { convertSettings } from "../../../provider/settings/vars-files/convert";
import { editVars, whyNotWritable } from "../../../provider/settings/vars-files/write";
import { publicKey, useProject } from "./project";

const check = (property: fc.IProperty<any>, numRuns = 200) => fc.assert(property, { seed: 4242, numRuns });

// prettier-ignore
const SAMPLES = [
  "yes", "0", "7", "100", "600", "2G", "dhcp", "static", "shell", "10.0.0.5/24", "10.0.0.5/24-10.0.0.9/24", "10.0.0.1", "fd00::1",
  "fd00::1/64", "02:00:00:00:00:01", "word", "a,B c", "Asia/Tokyo", "http://proxy:3128/#x", "/root/a b.sh", publicKey("me"),
];
// prettier-ignore
const MARKS = [
  "$(", ")", "`", ";", "&", "<(", "|", ">", "\n", "\r", "\0", "\t", " ", "'", '"', "#", " #", "\\", ",", "=", "-", "--x=",
  ",tag=1", "\nlxc.x: 1", "é", "$HOME", " var_cpu=1",
];
const noise = fc.array(fc.constantFrom(...MARKS, ...SAMPLES), { maxLength: 4 }).map((parts) => parts.join(""));

const accepted = (key: SettingKey) => SAMPLES.filter((text) => readValue(key, text).value !== undefined);
const anyKey = fc.constantFrom(...SETTING_KEYS);

/** A key with a valid value, into which something is spliced. */
const tampered = anyKey.chain((key) =>
  fc.tuple(fc.constantFrom(...accepted(key)), noise, fc.constantFrom(0, 1, Infinity)).map(([text, extra, at]) => {
    return { key, text: text.slice(0, at) + extra + text.slice(at) };
  }),
);
const line = tampered.map(({ key, text }) => `${settingOf(key).fileKey}=${text}`);
const file = fc.array(fc.oneof(line, noise), { maxLength: 6 }).map((lines) => lines.join("\n"));

function unlessRefused<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (thrown) {
    if (thrown instanceof HelperError) return undefined;
    throw thrown;
  }
}

describe("properties of settings", () => {
  const project = useProject();

  it("the readers throw nothing but HelperError", () => {
    check(
      fc.property(
        fc.oneof(file, fc.uint8Array(), fc.string({ unit: "binary" })),
        (content) => void unlessRefused(() => parseVars(content)),
      ),
      600,
    );
    check(fc.property(file, (text) => void unlessRefused(() => convertSettings(text, "f"))));
    check(
      fc.property(
        fc.dictionary(fc.oneof(anyKey, fc.string()), fc.anything(), { maxKeys: 3 }),
        (vars) => void unlessRefused(() => project.resolve({ vars })),
      ),
    );
  });

  it("what is written reads back the same, over a file that was there too", () => {
    const changes = fc.array(tampered, { maxLength: 20 }).map((pairs) => {
      const values = pairs.map(({ key, text }) => [key, readValue(key, text).value] as const);
      return new Map(values.filter(([key, value]) => value === undefined || !whyNotWritable(key, value)));
    });
    check(
      fc.property(changes, changes, (first, second) => {
        const text = editVars(editVars("# mine\n", first).text, second).text;
        const expected = [...new Map([...first, ...second])].filter(([, value]) => value !== undefined);
        assert.deepEqual(parseVars(text, { strict: true }).vars, Object.fromEntries(expected));
        assert.ok(text.startsWith("# mine\n"));
      }),
    );
  });

  it("a higher layer wins, except that default.vars gives an app no less", () => {
    const layers = ["resource", "env", "container-config", "stack-config", "app-file", "default-file", "app"];
    const values = fc.array(fc.option(fc.integer({ min: 1, max: 128 }), { freq: 2, nil: undefined }), {
      minLength: 7,
      maxLength: 7,
    });
    check(
      fc.property(values, fc.constantFrom("cpu", "disk", "vlan"), (given, key) => {
        const [resource, env, container, stack, appFile, defaultFile, declared] = given;
        project.write({
          "defaults/a.vars": `var_${key}=${appFile ?? ""}`,
          "default.vars": `var_${key}=${defaultFile ?? ""}`,
        });
        const { settings, sources } = project.resolve({
          vars: { [key]: resource },
          env: { [`var_${key}`]: env?.toString() },
          containerConfig: { [key]: container },
          stackConfig: { [`var_${key}`]: stack },
          app: { slug: "a", nsapp: "a", declared: { [key]: declared } },
        });
        let winner = given.findIndex((value) => value !== undefined);
        if (winner === 5 && key !== "vlan" && declared > defaultFile) winner = 6;
        if (winner < 0) assert.equal(settings[key], settingOf(key).default);
        else assert.deepEqual([settings[key], sources[key].layer], [given[winner], layers[winner]]);
      }),
    );
  });

  it("no accepted value is shell syntax, an option, a further property or a config line", () => {
    const freeText = ["pw", "githubToken", "sshAuthorizedKey", "postInstall", "httpProxy", "aptCacherIp"];
    const seen = new Set();
    check(
      fc.property(tampered, ({ key, text }) => {
        const { value } = readValue(key, text);
        if (value === undefined) return;
        seen.add(key);
        for (const item of key === "sshAuthorizedKey" ? String(value).split("\n") : [value].flat().map(String)) {
          assert.doesNotMatch(item, /\$\(|[`;&\n\r\0]|<\(/);
          if (!freeText.includes(key)) assert.match(item, /^[\w.*:][\w.*:/+@ -]*$/);
          if (key === "httpProxy" || key === "aptCacherIp") assert.doesNotMatch(item, /^-|["\\\s]/);
        }
      }),
      4000,
    );
    assert.equal(seen.size, SETTING_KEYS.length);
  });
});
