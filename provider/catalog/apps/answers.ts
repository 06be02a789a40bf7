import { UNKNOWN } from "../../settings";
import { type App, appFileOf, headerPath } from "./app";
import type { Catalog } from "./catalog";
import type { Question } from "../parsing/questions";
import { MISSING_CORE_REMEDY, missingCoreProblem } from "../sources/scripts";

export interface AnswerInput {
  /** No value is ever shown, and any may be `UNKNOWN`. */
  answers?: Record<string, unknown> | typeof UNKNOWN;
  /** The variables for the scripts, some of which answer a question. May be `UNKNOWN`. */
  env?: unknown;
  acceptExternalInstaller?: boolean;
}

export interface AnswerReport {
  problems: string[];
  warnings: string[];
}

/** What is known beforehand to stop an install (problems), or likely to (warnings). */
export function checkAnswers(catalog: Catalog, app: App, input: AnswerInput): AnswerReport {
  const answers = typeof input.answers === "object" ? input.answers : {};
  const problems: string[] = [];
  if (app.externalInstaller && !input.acceptExternalInstaller) problems.push(consentProblem(app.slug));
  if (app.layout === "core" && !catalog.location.core)
    problems.push(`${missingCoreProblem(headerPath(app.slug))} ${MISSING_CORE_REMEDY}`);
  problems.push(...answerProblems(answers));
  if (input.answers === UNKNOWN) return { problems, warnings: [] };
  return { problems, warnings: answerWarnings(askerOf(app), catalog.questions(app), Object.keys(answers), input.env) };
}

/** The warnings about those questions at which the installer is sure to stop. */
export function sureToStop(catalog: Catalog, app: App, { answers = {}, env }: AnswerInput): string[] {
  if (typeof answers !== "object") return [];
  const [keys, questions] = [Object.keys(answers), catalog.questions(app)];
  if (strayKeys(questions, keys).length > 0) return [];
  // Any key may fit the part of a question that is not known.
  const isKnown = ({ text, isAbridged }: Question) => keys.length === 0 || !(isAbridged || text.includes("…"));
  const sure = questions.filter(
    (question) => !question.conditional && question.text !== "" && isKnown(question) && !isPreset(question, env),
  );
  return unanswered(askerOf(app), sure, keys);
}

export function answerProblems(answers: Record<string, unknown>): string[] {
  const problems: string[] = [];
  if (Object.keys(answers).some((key) => key.trim() === ""))
    problems.push("A key of `answers` is empty. Use a part of the question.");
  for (const [key, value] of Object.entries(answers)) {
    if (typeof value === "string" && /[\n\0]/.test(value.replace(/\r?\n$/, ""))) {
      problems.push(`The answer to ${JSON.stringify(key)} has several lines, but a question takes one.`);
    }
  }
  return problems;
}

/** How warnings name an app or an add-on, its answers, and the place for its variables. */
export interface Asker {
  name: string;
  answers: string;
  presets?: string;
}

const askerOf = (app: App): Asker => ({ name: app.slug, answers: "`answers`", presets: appFileOf(app) });

const isPreset = ({ preset }: Question, env: unknown): boolean =>
  preset !== undefined && (env === UNKNOWN || Boolean((env as Record<string, unknown> | undefined)?.[preset]));

export function answerWarnings(asker: Asker, questions: Question[], keys: string[], env: unknown): string[] {
  const open = questions.filter((question) => !isPreset(question, env));
  // Such a key may well be a part of a question that is not known.
  const isUnsure = questions.some(({ isAbridged }) => isAbridged) && strayKeys(questions, keys).length > 0;
  return isUnsure ? [] : [...unanswered(asker, open, keys), ...shared(open, keys), ...unused(asker, questions, keys)];
}

export function consentProblem(slug: string): string {
  return (
    `${slug} downloads and runs a third party's installer, which no pin covers. ` +
    "To agree to that, set `acceptExternalInstaller: true`."
  );
}

export function answerLine(question: Question): string {
  return `${JSON.stringify(question.key)}: "..."`;
}

export function describeQuestion(question: Question): string {
  return question.text ? `"${question.text}"` : `for a value of ${question.variable}`;
}

function matches(key: string, question: Question): boolean {
  const [wanted, text] = [key.trim().toLowerCase(), question.text.toLowerCase()];
  if (key === question.variable || (wanted !== "" && text.includes(wanted))) return true;
  // The key may hold the part that is filled in later.
  return text.includes("…") && wanted.includes(question.key.toLowerCase());
}

/** The keys that fit none of the questions. */
export function strayKeys(questions: Question[], keys: string[]): string[] {
  return keys.filter((key) => key.trim() !== "" && !questions.some((question) => matches(key, question)));
}

function unanswered(asker: Asker, questions: Question[], keys: string[]): string[] {
  const open = questions
    .filter((question) => question.during === "install" && !question.hasDefault && !question.consent)
    .filter((question) => !keys.some((key) => matches(key, question)))
    .map((question) => {
      const verb = question.conditional ? "may ask" : "asks";
      const byVariable = question.preset && asker.presets ? `, or set ${question.preset} in ${asker.presets}` : "";
      return `${asker.name.replace(/^the /, "The ")} ${verb} ${describeQuestion(question)}. Add to ${asker.answers}: ${answerLine(question)}${byVariable}`;
    });
  return [...new Set(open)];
}

/** A key that is too short gives one answer to questions that each need their own. */
function shared(questions: Question[], keys: string[]): string[] {
  const keyOf = (question: Question) =>
    keys.filter((key) => matches(key, question)).sort((a, b) => b.length - a.length)[0];
  return keys.flatMap((key) => {
    const served = questions.filter(
      (question) => question.during === "install" && !question.consent && keyOf(question) === key,
    );
    const own = [...new Set(served.map((question) => JSON.stringify(question.key)))];
    return own.length > 1
      ? [`The answer ${JSON.stringify(key)} goes to several questions. Their own keys: ${own.join(", ")}`]
      : [];
  });
}

function unused(asker: Asker, questions: Question[], keys: string[]): string[] {
  if (questions.some((question) => question.text.includes("…"))) return [];
  return strayKeys(questions, keys).map(
    (key) => `The answer ${JSON.stringify(key)} matches no question in the scripts of ${asker.name}.`,
  );
}
