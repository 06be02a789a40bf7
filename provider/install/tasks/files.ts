import { command, quote, shippedScript } from "../../ssh";
import { fingerprint } from "../fingerprint";
import { stepTask } from "./steps";
import type { Task } from "./task";

export interface GuestFile {
  content: string;
  mode?: string;
  owner?: string;
  onChange?: string;
}

export interface FileToWrite extends GuestFile {
  path: string;
  isSecret: boolean;
  isHookSecret: boolean;
}

const WRITE_SECONDS = 600;

/** A file's name in the container's record. */
const noteOf = ({ path }: FileToWrite): string => fingerprint(path).slice(0, 24);

export function filesTask(files: readonly FileToWrite[], record: string): Task {
  const calls = files.map((file) => {
    const write = command(
      "write_file",
      noteOf(file),
      file.path,
      file.mode ?? "",
      file.owner ?? "",
      file.isSecret ? "600" : "644",
    );
    return file.onChange === undefined ? `${write}\nrm -f "$record/files/${noteOf(file)}.changed"` : write;
  });
  return {
    title: "writing files",
    script: [`record=${quote(record)}`, shippedScript("install/tasks/write-files.sh"), ...calls].join("\n"),
    files: Object.fromEntries(files.map((file) => [noteOf(file), file.content])),
    env: {},
    timeoutSeconds: WRITE_SECONDS,
  };
}

/** One task for each different `onChange`, with the record's names of the files that it belongs to. */
export function hookTasks(
  files: readonly FileToWrite[],
  env: Record<string, string>,
): { task: Task; notes: string[] }[] {
  return [...new Set(files.flatMap(({ onChange }) => onChange ?? []))].map((run) => {
    const own = files.filter(({ onChange }) => onChange === run);
    const isSecret = own.some((file) => file.isHookSecret);
    const task = stepTask({ name: "", run, isSecret, readsSecret: own.some((file) => file.isSecret) }, env);
    return {
      task: { ...task, title: `onChange of ${own.map(({ path }) => path).join(", ")}` },
      notes: own.map(noteOf),
    };
  });
}
