// Stacks of many containers: one is made for real, and the others are copies of its state and its config.
import { createProject, type Project } from "../../test/support/engine";
import * as lab from "../../test/support/lab";
import { measure, type Fleet } from "./measure";

export const FILES = { "default.vars": "var_cpu=2\nvar_ram=768\nvar_tags=fleet\n" };

export async function helperFleet(count: number): Promise<[Project, Fleet]> {
  lab.reset();
  const fleet: Fleet = { kind: "helper", count, args: { started: false } };
  const project = await createProject({ files: FILES });
  await measure(project, "up", { ...fleet, count: 1 });

  const state = await project.stack.exportStack();
  const model = state.deployment.resources.pop();
  const modelConfig = lab.configText(100);
  const configs: Record<number, string> = {};
  for (let n = 0; n < count; n++) {
    const copy = (text: string) =>
      text
        .replaceAll("box0", `box${n}`)
        .replace(/(ctid=|"ctid":|vm-)100/g, `$1${100 + n}`)
        .replaceAll(model.id, n === 0 ? model.id : String(n).padStart(24, "f"));
    state.deployment.resources.push(JSON.parse(copy(JSON.stringify(model))));
    if (n > 0) configs[100 + n] = copy(modelConfig);
  }
  lab.seedContainers(configs);
  await project.stack.importStack(state);
  return [project, fleet];
}

export async function emptyFleet(count: number): Promise<[Project, Fleet]> {
  const fleet: Fleet = { kind: "empty", count };
  const project = await createProject();
  await measure(project, "up", fleet);
  return [project, fleet];
}
