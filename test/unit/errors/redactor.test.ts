import assert from "node:assert/strict";
import fc from "fast-check";
import { cleanText, Redactor } from "../../../provider/errors";
import { quote } from "../../../provider/ssh/quote";

function redactorOf(...values: string[]): Redactor {
  const redactor = new Redactor();
  for (const value of values) redactor.add(value);
  return redactor;
}

describe("Redactor", () => {
  it("hides a secret however it is encoded or quoted", () => {
    const middle = fc.string({ unit: fc.constantFrom(..."'\"\\ $&@/%+!é✓\n") });
    const encodings = [String, encodeURIComponent, encodeURI, JSON.stringify, quote, (text) => quote(quote(text))];
    fc.assert(
      fc.property(middle, fc.constantFrom("", "'"), (text, edge) => {
        const secret = `${edge}HEAD${text}TAIL${edge}`;
        for (const encode of encodings) {
          assert.match(redactorOf(secret).redact(encode(`a=${secret};b`)), /^(?![^]*(HEAD|TAIL))[^]*\[secret\]/);
        }
      }),
      { seed: 1, numRuns: 200 },
    );
  });

  it("hides each line of a secret, overlapping secrets, and any URL's password", () => {
    const redactor = redactorOf("first line\r\n  second line\n", "abcdef", "defghi");
    assert.equal(redactor.redact("> second line <"), "> [secret] <");
    assert.equal(redactor.redact("-abcdefghi-"), "-[secret]-");
    assert.equal(redactor.redact("http://me:p@ss@proxy:3128/a@b"), "http://me:[secret]@proxy:3128/a@b");
  });

  it("leaves the line breaks at a secret's ends, which hold a log together", () => {
    assert.equal(redactorOf("\nabcd\n").redact("one\nabcd\ntwo"), "one\n[secret]\ntwo");
  });

  it("leaves text readable: short values, and its own mask", () => {
    const redactor = redactorOf("", "y", "  no  ", "secret");
    assert.equal(redactor.redact(redactor.redact("say no secret")), "say no [secret]");
  });

  it("hides a long secret whole, whatever its length", () => {
    fc.assert(
      fc.property(
        fc.string({ unit: fc.constantFrom(..."ab'é😀"), minLength: 4, maxLength: 200, size: "max" }),
        (secret) => assert.equal(redactorOf(secret).redact(`<${secret}>`), "<[secret]>"),
      ),
      { seed: 1, numRuns: 300 },
    );
  });

  it("hides a config's values in a program's output, and leaves its keys and our own words", () => {
    const lines = [
      "password = VALUE-1",
      "password: VALUE 2 with blanks",
      "password VALUE-3;",
      '{"password":"VALUE-4","second_key":"VALUE-5"}',
      "define('password', 'VALUE-6');",
      "<password>VALUE-7</password>",
      "url=postgres://me:VALUE-8@db/app",
    ];
    const values = ["VALUE 2 with blanks", ...[1, 3, 4, 5, 6, 7, 8].map((n) => `VALUE-${n}`)];
    const redactor = redactorOf(lines.join("\n"));
    for (const value of values) {
      assert.equal(redactor.redactOutput(`bad second_key: ${value}`), "bad second_key: [secret]");
      assert.ok(redactor.forms().includes(value));
    }
    assert.equal(redactorOf("host = pihole").redact("run: logs pihole"), "run: logs pihole");
  });

  it("lists its spellings, longest first", () => {
    assert.deepEqual(redactorOf("a bcd").forms(), ["a%20bcd", "YSBiY2Q", "a bcd", "a+bcd"]);
  });
});

describe("cleanText", () => {
  it("drops whole escape sequences and keeps the words", () => {
    assert.equal(cleanText("\x1b[1;31mred\x1b[0m\t\x1b]8;;url\x1b\\é✓\r\n50%\r99%\x1b(B"), "red\té✓\n50%\n99%");
  });

  it("leaves no control character but line feed and tab", () => {
    const unit = fc.oneof(
      fc.constantFrom(..."\x1b\x9b[]\\\x07\u202e\u2066\u061c"),
      fc.string({ unit: "binary-ascii" }),
    );
    fc.assert(
      fc.property(fc.string({ unit }), (text) => !/(?![\n\t])[\p{Cc}\p{Bidi_Control}]/u.test(cleanText(text))),
      { seed: 1, numRuns: 500 },
    );
  });
});
