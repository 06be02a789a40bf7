import assert from "node:assert/strict";
import { bundledCatalog, checkAnswers, localCatalog } from "../../../provider/catalog";
import { findInstallerQuestions, findQuestions } from "../../../provider/catalog/parsing/questions";
import { UNKNOWN } from "../../../provider/settings";
import { fixture, useFakeGitHub } from "../../support/fake-github";

describe("finding questions", () => {
  for (const [line, expected] of [
    [
      'read -r -p "${TAB3}Add a cat? <y/N> " reply',
      { text: "Add a cat? <y/N>", key: "Add a cat?", variable: "reply", conditional: false },
    ],
    ['  read -rsp "Token (see docs): " token', { key: "Token", variable: "token", conditional: true }],
    ['[[ -n $x ]] || read -p "Port [80]: " port', { key: "Port", conditional: true }],
    ['read -rp "Host of the ${kind^} server: " host', { text: "Host of the … server:", key: "Host of the" }],
    ["read -r -n 1 choice", { text: "", key: "choice" }],
    ['name="$(prompt_input "Name of the CA" "home" 30)"', { key: "Name of the CA", hasDefault: true }],
  ] as const) {
    it(`finds ${line}`, () => {
      const [question] = findQuestions(`echo\n${line}\n`, "install");
      assert.deepEqual(question, { ...question, ...expected, line: 2 });
    });
  }

  const keys = (script) => findQuestions(script, "install").map(({ key }) => key);

  it("gives each round of a loop its own key, and none to a question after the loop", () => {
    const ask = 'read -p "Host of the ${kind^} server (try $n): " host';
    const expected = ["Host of the Web server", "Host of the Mail server"];
    assert.deepEqual(keys(`kinds=("web" "mail")\nfor kind in "\${kinds[@]}"; do\n  ${ask}\ndone`), expected);
    assert.deepEqual(keys(`for kind in web mail; do\n  ${ask}\ndone\n${ask}`), [...expected, "Host of the"]);
  });

  it("gives questions that begin alike their whole texts as keys", () => {
    assert.deepEqual(keys('read -p "Port (web): " a\nread -p "Port (mail): " b'), ["Port (web):", "Port (mail):"]);
  });

  for (const text of [
    "while read -r line; do :; done <list",
    "ls | while IFS= read -r line; do :; done",
    "echo a | read -r line",
    `IFS=. read -ra parts <<<"$address"`,
    "read -r -u 3 line",
    `psql -c "SET isolation TO 'read committed';"`,
    '# read -p "Old? " old',
    `cat <<'EOF' >/usr/bin/tool\nread -p "Later? " later\nEOF`,
  ]) {
    it(`sees no question in ${JSON.stringify(text)}`, () => assert.deepEqual(findQuestions(text, "install"), []));
  }
});

describe("a question that is not indented", () => {
  const ASK = 'read -rp "Port: " port';
  const isSure = (script: string) => findInstallerQuestions(script).map(({ conditional }) => !conditional);

  it("is sure to come behind blocks that have ended", () =>
    assert.deepEqual(isSure(`if a; then\n  exit 1\nfi\nfor b in c; do d; done\nf() {\n  g\n}\n${ASK}`), [true]));

  for (const script of [
    `if a; then\n${ASK}\nfi`,
    `f() {\n${ASK}\n}`,
    `a ||\n${ASK}`,
    `a && exit 0\n${ASK}`,
    `exec <answers\n${ASK}`,
    `${ASK} </dev/tty || true`,
    'read -t 10 -rp "Port: " port',
  ])
    it(`is only possible in ${JSON.stringify(script)}`, () => assert.deepEqual(isSure(script), [false]));
});

describe("checkAnswers", () => {
  const sandbox = useFakeGitHub();
  const check = (slug, input) => {
    const catalog = localCatalog({ dir: fixture("apps-misc") }, sandbox.projectDir);
    return checkAnswers(catalog, catalog.find(slug), input);
  };

  it("quotes an unanswered question with the line to add, and leaves out one that has a default", () => {
    assert.deepEqual(check("asker", {}), {
      problems: [],
      warnings: [
        'asker may ask "What is your favourite colour? (e.g. blue):". Add to `answers`: "What is your favourite colour?": "..."',
      ],
    });
  });

  it("accepts a part of the text in any case, the variable's name, and values not yet known", () => {
    for (const answers of [{ "FAVOURITE colour": "red" }, { colour: UNKNOWN }, UNKNOWN]) {
      assert.deepEqual(check("asker", { answers }), { problems: [], warnings: [] });
    }
  });

  it("counts the questions of an add-on as the app's", () => {
    assert.deepEqual(check("asker", { answers: { colour: "red", "Name of the extra": "x" } }).warnings, []);
  });

  it("warns of an answer that matches nothing, without its value", () => {
    const { warnings } = check("quick", { answers: { flavour: "s3cret" } });
    assert.deepEqual(warnings, ['The answer "flavour" matches no question in the scripts of quick.']);
  });

  it("refuses an empty key and an answer of several lines", () => {
    assert.match(check("asker", { answers: { " ": "y" } }).problems[0], /is empty/);
    assert.match(check("asker", { answers: { colour: "a\nb" } }).problems[0], /"colour" has several lines/);
    assert.deepEqual(check("asker", { answers: { colour: "from a file\n" } }).problems, []);
  });

  it("takes consent from acceptExternalInstaller alone", () => {
    assert.match(check("external", { answers: { CONFIRM: "y" } }).problems[0], /acceptExternalInstaller: true/);
    assert.deepEqual(check("external", { acceptExternalInstaller: true }), { problems: [], warnings: [] });
  });

  describe("for a bundled app, without a download", () => {
    const catalog = bundledCatalog();
    const warnings = (slug, answers?) => checkAnswers(catalog, catalog.find(slug), { answers }).warnings;
    afterEach(() => assert.deepEqual(sandbox.github.requests, []));

    it("names the keys that are missing", () => {
      assert.deepEqual(warnings("valkey", { "enable tls": "y" }), [
        'valkey may ask "Use TLS-only mode…". Add to `answers`: "Use TLS-only mode": "..."',
      ]);
    });

    it("says nothing where a key may be a part of a question that it does not know in full", () =>
      assert.deepEqual(warnings("valkey", { "y/N": "n" }), []));

    it("warns of one key for questions that each have their own", () => {
      assert.match(
        warnings("opencloud", { "Enter the FQDN of your": "a.example" }).join(),
        /several questions.*Collabora.*Wopi/,
      );
    });
  });
});
