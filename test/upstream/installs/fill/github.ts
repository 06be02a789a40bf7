// The part of GitHub's REST API that is about releases, and their files.
import type { GitHubReleases } from "../offers";
import type { Workshop } from "./workshop";

export function fillGitHub({ repo, tags, assets = {}, source }: GitHubReleases, workshop: Workshop): void {
  const api = `https://api.github.com/repos/${repo}/releases`;
  const newestFirst: object[] = [];
  for (const [index, tag] of tags.entries()) {
    const stage = index === 0 ? "first" : "later";
    const version = tag.replace(/^v/, "");
    const files = Object.entries(assets).map(([pattern, recipe]) => {
      const name = pattern.replace("VERSION", version);
      const url = `https://github.com/${repo}/releases/download/${tag}/${name}`;
      workshop.build(recipe, workshop.place(stage, url), version);
      return { name, browser_download_url: url };
    });
    if (source) {
      const archive = `https://github.com/${repo}/archive/refs/tags/${tag}.tar.gz`;
      workshop.build(source, workshop.place(stage, archive), version);
    }

    const release = { tag_name: tag, name: tag, draft: false, prerelease: false, assets: files };
    newestFirst.unshift(release);
    for (const [url, reply] of Object.entries({ "": newestFirst, latest: release, [`tags/${tag}`]: release })) {
      workshop.write(stage, `${api}/${url}`, JSON.stringify(reply, null, 2));
    }
  }
}
