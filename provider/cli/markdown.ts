import { cleanText } from "../errors";

/** Others' words stay words: no markup, no link, and no @ or # that GitHub would act on. */
export const escapedMarkdown = (text: string): string =>
  cleanText(text)
    .replace(/\s+/g, " ")
    .replace(/[\\`*_[\]|~$]|(?<!-)>/g, "\\$&")
    .replace(/&/g, "&amp;")
    .replace(/</g, "&lt;")
    .replace(/[@#]|:(?=\/\/)|(?<=\bwww)(?=\.)/g, "$&<!---->");
