import type { Question } from "../../../provider/catalog";

/** By the first pattern that fits the question. Extras are declined, and updates agreed to. */
const ANSWERS: [RegExp, string][] = [
  [/PostgreSQL version/, "17"],
  [/Tomcat version/, "11"],
  [/^jdk_version/, "21"],
  [/Enable authentication/, "y"],
  [/data directory/, "/srv/data"],
  [/^response\b|continue|proceed|snapshot/i, "y"],
  [/Which .*version|choice|^Choose|^Select|Which agent/, "1"],
  [/y\/n|^Would you|^Do you/i, "n"],
  [/e-?mail/i, "admin@app.example"],
  [/URL/, "https://app.example"],
  [/port\b/i, "8443"],
  [/TZ/, "Europe/Berlin"],
];

/** An answer under each key that `show` prints. */
export function answersFor(questions: Question[]): Record<string, string> {
  const asked = questions.filter(({ hasDefault, consent, during }) => !hasDefault && !consent && during !== "add-on");
  const answer = ({ text, key }: Question) =>
    ANSWERS.find(([pattern]) => pattern.test(text || key))?.[1] ?? "app.example";
  return Object.fromEntries(asked.map((question) => [question.key, answer(question)]));
}
