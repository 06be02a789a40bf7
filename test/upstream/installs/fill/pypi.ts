// A simple index that has just the wheels which pip chose for the requirements.
import fs from "node:fs";
import path from "node:path";
import type { PythonPackages } from "../offers";
import type { Workshop } from "./workshop";

export function fillPyPi({ requirements }: PythonPackages, workshop: Workshop): void {
  const folder = workshop.shell("set -f; download_wheels $WANTED", { WANTED: requirements.join(" ") });
  for (const wheel of fs.readdirSync(folder)) {
    const project = `https://pypi.org/simple/${wheel.split("-")[0]!.toLowerCase().replace(/[_.]+/g, "-")}/`;
    fs.renameSync(path.join(folder, wheel), workshop.place("first", project + wheel));
    fs.appendFileSync(workshop.place("first", project), `<a href="${wheel}">${wheel}</a>\n`);
  }
}
