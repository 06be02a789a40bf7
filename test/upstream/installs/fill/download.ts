import type { Download } from "../offers";
import type { Workshop } from "./workshop";

export function fillDownload({ url, content }: Download, workshop: Workshop): void {
  if ("text" in content) workshop.write("first", url, content.text);
  else workshop.build(content.recipe, workshop.place("first", url), content.version);
}
