import path from "node:path";
import type { AptRepository } from "../offers";
import type { Stage } from "../site";
import type { Workshop } from "./workshop";

export function fillApt(offer: AptRepository, workshop: Workshop): void {
  const { url, suite, component = "main", key, keyring = "", packages = [], renamed = {}, newer = "" } = offer;
  const top = (stage: Stage) => path.dirname(workshop.place(stage, `${url}/`));
  const inPool = (name: string) => workshop.place("first", `${url}/pool/${name}.deb`);

  for (const recipe of offer.recipes ?? []) workshop.build(recipe, inPool(recipe));
  workshop.shell('source "$FILL/apt-repository.sh"', {
    FIRST: top("first"),
    LATER: top("later"),
    SUITE: suite,
    COMPONENT: component,
    PACKAGES: [...packages, ...Object.keys(renamed)].join(" "),
    RENAMED: Object.entries(renamed)
      .map((names) => names.join("="))
      .join(" "),
    NEWER: newer,
    KEY: key ? workshop.place("first", key) : "",
    KEYRING: keyring,
  });
}
