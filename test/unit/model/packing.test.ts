import assert from "node:assert/strict";
import { defined, pack, same, unpack } from "../../../provider/model";
import { inputsOf } from "../../support/provider";

describe("stored inputs and outputs", () => {
  it("unpack to what was packed, and share nothing with each other", async () => {
    const inputs = await inputsOf("web", { started: true, vars: { ram: 2048, fuse: false } });
    for (const data of [inputs, { ...inputs, ctid: 100, __state: { format: 2, token: "t" } }]) {
      const stored = defined(pack(data));
      Object.assign((unpack(stored) as typeof data).settings, { nesting: "changed" });
      assert.deepEqual(unpack(stored), data);
    }
  });

  it("show the origins among the inputs, and keep them in `__state` among the outputs", async () => {
    const inputs = await inputsOf("web", { vars: { ram: 2048 } });
    const outputs = pack({ ...inputs, __state: { format: 2 } });
    const text = '{"format":2,"origins":{"ram":"resource"}}';
    assert.deepEqual([pack(inputs).origins, outputs.origins, outputs.__state], [{ ram: "resource" }, undefined, text]);
    assert.deepEqual(unpack({ __state: text }), { origins: { ram: "resource" }, __state: { format: 2 } });
  });

  it("are the same but for keys without a value, whichever side has a key more", () => {
    const pairs = [
      [{ a: [1], b: undefined }, { a: [1] }, true],
      [{ a: 1, b: 2 }, { a: 1 }, false],
      [{ a: [1, 2] }, { a: [1] }, false],
      [{ a: [] }, { a: {} }, false],
      [{ a: null }, {}, false],
    ];
    for (const [a, b, expected] of pairs) assert.deepEqual([same(a, b), same(b, a)], [expected, expected]);
  });
});
