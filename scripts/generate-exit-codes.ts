import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { format, resolveConfig } from "prettier";
import { listExitCodes } from "../provider/errors";

export const EXIT_CODES_PAGE = join(__dirname, "..", "docs", "reference", "exit-codes.md");

function table(head: string[], rows: (string | number | undefined)[][]): string {
  return [head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

export async function renderExitCodes(): Promise<string> {
  const codes = listExitCodes();
  const page = `<!-- Generated from provider/errors/ by scripts/generate-exit-codes.ts. -->

# Exit codes

Every failure has a code. The numbers are those of the helper scripts. [When something fails](failures.md) shows an error,
and says what to do next.

## The number alone is a hint

An installer ends with the status of whichever command failed in it, so one number can mean several things. An error
therefore chooses its words from what was being done, the command and the log.

| Case | The error says |
| --- | --- |
| 255 from SSH, or from \`pct\` | SSH connection failed, or Proxmox command failed; not dpkg |
| A curl code from another program | The command's own status |
| A step exits with a code that only the helper scripts define, such as 206 | The command's own status |
| 10 from an installer | Which it was: a declined external installer, no AVX, or an unprivileged container |
| The log shows a full disk, an out-of-memory kill or GitHub's rate limit | To change \`disk\`, \`ram\` or \`githubToken\`, whatever the code |

## Codes that this package raises

${table(
  ["Code", "When"],
  codes.filter((row) => row.fromThisPackage).map((row) => [row.code, row.fromThisPackage]),
)}

## All codes

A code that is not listed is an "Unknown error".

${table(
  ["Code", "Category", "Meaning", "What to try"],
  codes.filter((row) => row.category !== "unknown").map((row) => [row.code, row.category, row.explanation, row.advice]),
)}

## Older meanings

The helper scripts renumbered their codes in February 2026. In an older script or its documentation, these meant something else.

${table(
  ["Code", "Older meaning"],
  codes.filter((row) => row.olderMeaning).map((row) => [row.code, row.olderMeaning]),
)}
`;
  return format(page, { ...(await resolveConfig(EXIT_CODES_PAGE)), filepath: EXIT_CODES_PAGE });
}

if (require.main === module) void renderExitCodes().then((page) => writeFileSync(EXIT_CODES_PAGE, page));
