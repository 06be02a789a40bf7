import { isUtf8 } from "node:buffer";
import { ExitCode, HelperError, secrets } from "../../errors";
import type { ContainerSpec, InstallSpec } from "../../model";
import { linesOf } from "../../proxmox";
import { quote } from "../../ssh";
import type { Container } from "../container/container";

// What is read inside a container, for the outputs.

const MOST_CAPTURED_BYTES = 64 * 1024;
const CAPTURE_SECONDS = 60;

/** The version that upstream's library noted for the app. `before` where the container cannot be asked. */
export async function readAppVersion(
  container: Pick<Container, "look">,
  { __helper }: InstallSpec,
  before?: string,
): Promise<string | undefined> {
  const files = (__helper.releaseNames ?? []).map((name) => quote(`/root/.${name}`));
  if (files.length === 0) return before;
  // An updater may use another name than the installer did, so the newest counts.
  const text = await container.look(
    `ls -td ${files.join(" ")} | while read -r file; do [ -f "$file" ] && head -c 200 "$file" && break; done`,
  );
  return text === undefined ? before : /^\w[\w.+@/-]*$/.exec(text.trim())?.[0];
}

async function captureOne(container: Container, name: string, script: string): Promise<string> {
  const { status, stdout, stderr, isTimedOut } = await container.runScript(
    script,
    CAPTURE_SECONDS,
    MOST_CAPTURED_BYTES + 1,
  );
  const fail = (code: number, what: string, remedy: string, logTail?: string[]): HelperError =>
    new HelperError(code, `capture "${name}" ${what}.`, { phase: "step", remedy, logTail });
  if (stdout.length > MOST_CAPTURED_BYTES)
    throw fail(
      ExitCode.invalidInput,
      "printed more than 64 KB",
      "The output is kept in Pulumi's state. Print only the value that you need.",
    );
  if (!isUtf8(stdout))
    throw fail(ExitCode.invalidInput, "printed something that is not text", "Pipe it through `base64`.");
  const value = stdout.toString().replace(/\n+$/, "");
  secrets.add(value);
  if (isTimedOut)
    throw fail(
      ExitCode.timeout,
      `was ended after ${CAPTURE_SECONDS} s`,
      "Do slow work in a step, and capture its result.",
    );
  if (status !== 0) throw fail(status, "failed", "Mend its script, then run `pulumi up` again.", linesOf(stderr));
  return value;
}

/** What each script of `capture` prints. It goes through no log. */
export async function capture(container: Container, spec: ContainerSpec): Promise<Record<string, string>> {
  const captured: Record<string, string> = {};
  for (const [name, script] of Object.entries(spec.capture ?? {}))
    captured[name] = await captureOne(container, name, script);
  return captured;
}
