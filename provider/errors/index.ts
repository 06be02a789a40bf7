export { cleanText, cutLines } from "./clean-text";
export { describeExitCode, ExitCode, explainExitCode, listExitCodes } from "./exit-codes";
export type { ExitCodeCategory, ExitCodeDescription } from "./exit-codes";
export { HelperError, toHelperError } from "./helper-error";
export type { ErrorDetails, Phase } from "./helper-error";
export { debug, formatLine, isDebugging } from "./output";
export type { Level } from "./output";
export { FAILURE_FILE_VARIABLE, recordFailure } from "./record-failure";
export { Redactor, safeText, secrets } from "./redactor";
