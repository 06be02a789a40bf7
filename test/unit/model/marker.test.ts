import assert from "node:assert/strict";
import fc from "fast-check";
import { logPaths } from "../../../provider/install";
import { ownDescription, ownerOf, readMarker, withMarker } from "../../../provider/model";

const name = fc.string({ unit: "grapheme", minLength: 1 });

describe("the marker", () => {
  it("holds any names, and keeps the notes around it", () => {
    const owner = fc.record({
      project: name,
      stack: name,
      resource: fc.oneof(name, fc.constant("a b\ntoken=x&ctid=7+")),
    });
    fc.assert(
      fc.property(owner, fc.constantFrom("", "notes\n\nmore"), (names, notes) => {
        const marker = { ...names, ctid: 100, token: "abc" };
        const written = `${withMarker(notes, marker, "own\ntext")}\nlater`;
        assert.deepEqual(
          [readMarker(written, 100), readMarker(written, 101), ownDescription(written)],
          [marker, undefined, "own\ntext"],
        );
        assert.equal(withMarker(written, marker, undefined), `${withMarker(notes, marker, undefined)}\nlater`);
        assert.ok(written.startsWith(notes));
      }),
      { seed: 3 },
    );
  });

  it("tells apart resources of one name in different components", () => {
    const owner = ownerOf("urn:pulumi:dev::home::my:index:Site$pulumi-nodejs:dynamic/helper:HelperContainer::a::b");
    assert.deepEqual(owner, { project: "home", stack: "dev", resource: "a::b", parent: "my:index:Site" });
  });
});

describe("a log's path", () => {
  it("stays in its folder whatever the names", () => {
    const { build } = logPaths({ project: "..", stack: "a/b", resource: "../../x y'" });
    assert.equal(build, "/var/log/helper-container/%2e./a%2Fb/%2e.%2F..%2Fx%20y%27/build.log");
  });
});
