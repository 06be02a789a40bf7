import assert from "node:assert/strict";
import { plainCredentials } from "../../../provider/resource/inputs/plain-config";

describe("a credential in the stack's config", () => {
  const config = {
    "helper:host": "pve",
    "helper:password": "one",
    "helper:vars": JSON.stringify({ cpu: 2, pw: "two", var_github_token: "three" }),
    "helper:containers": JSON.stringify({ "my.web": { httpProxy: "http://me:four@proxy:3128" }, db: { pw: "" } }),
  };
  const commands = (warnings: string[]) => warnings.map((warning) => warning.replace(/.*pulumi config set /, ""));

  it("that is in the clear gets the command that mends it, and is not repeated", () => {
    const warnings = plainCredentials(
      config,
      () => false,
      () => [],
    );
    assert.deepEqual(commands(warnings), [
      "--secret helper:password",
      "--secret --path helper:vars.pw",
      "--secret --path helper:vars.var_github_token",
      `--secret --path 'helper:containers["my.web"].httpProxy'`,
    ]);
    assert.doesNotMatch(warnings.join(), /\b(one|two|three|four)\b/);
  });

  it("is not covered by a secret beside it", () => {
    const warnings = plainCredentials(
      config,
      () => true,
      () => [["helper:vars", "pw"]],
    );
    assert.deepEqual(commands(warnings), ["--secret --path helper:vars.var_github_token"]);
  });
});
