// Debian 13 on the stand-in mirror, as far as a Debian 12 with some packages needs it for its upgrade.
import fs from "node:fs";
import path from "node:path";
import { cached, say } from "../../../../scripts/bootstrap.cjs";
import { Workshop } from "./workshop";

const SCRIPT = `template_apt dist-upgrade --yes --download-only
template_apt install --yes --download-only -- $WANTED
mkdir -p "$FIRST/pool"
for file in "$APT_STATE"/archives/*.deb; do name=\${file##*/}; ln "$file" "$FIRST/pool/\${name//%3a/-}"; done
source "$FILL/apt-repository.sh"`;

/** `templates` is the folder of Debian 13's template, which has Debian 12's in it. Returns the offer's folder. */
export function fillNextRelease(templates: string, packages: string[]): string {
  const name = `${path.basename(templates)}-upgrade-${packages.join("-")}`;
  // Debian 12's packages, with Debian 13's mirror.
  const mixed = cached(name, (draft: string) => {
    fs.mkdirSync(path.join(draft, "privileged"));
    fs.symlinkSync(path.join(templates, "mirror.list"), path.join(draft, "mirror.list"));
    fs.symlinkSync(path.join(templates, "privileged/etc"), path.join(draft, "privileged/etc"));
    fs.symlinkSync(path.join(templates, "debian-12/privileged/var"), path.join(draft, "privileged/var"));
  });
  return cached(`internet/${name}-mirror`, (draft: string) => {
    say("Filling the stand-in internet with Debian 13");
    const workshop = new Workshop(draft, mixed);
    const FIRST = path.dirname(workshop.place("first", "http://mirror.test/debian/"));
    const unused = { PACKAGES: "", RENAMED: "", NEWER: "", KEY: "" };
    workshop.shell(SCRIPT, { FIRST, SUITE: "trixie", COMPONENT: "main", WANTED: packages.join(" "), ...unused });
    workshop.tidy();
  });
}
