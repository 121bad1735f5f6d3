import { copyFileSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { VERSION } from "../../src/base/version.ts";
import { type Archive, pack } from "./archive.ts";
import { compile, ROOT } from "./compile.ts";
import { renderFormula } from "./formula.ts";
import { renderNotices } from "./notices.ts";
import type { Target } from "./targets.ts";

/** Fills a folder with an archive for each target, their checksums, and the formula that names them. */
export async function makeRelease(folder: string, targets: Target[], repository?: string): Promise<void> {
  if (repository !== undefined && !/^https:\/\/[\w.:-]+(\/[\w.-]+)+\/?$/.test(repository)) {
    throw new Error(`the repository must be an address such as https://HOST/OWNER/NAME, not "${repository}"`);
  }
  rmSync(folder, { recursive: true, force: true });
  const [contents, notices] = [join(folder, "contents"), renderNotices()];
  const archives: Archive[] = [];
  for (const target of targets) {
    mkdirSync(contents, { recursive: true });
    compile(contents, target);
    copyFileSync(join(ROOT, "LICENSE"), join(contents, "LICENSE"));
    writeFileSync(join(contents, "THIRD-PARTY-NOTICES"), notices);
    const archive = await pack(contents, target, folder);
    rmSync(contents, { recursive: true });
    archives.push(archive);
    console.log(join(folder, archive.file));
  }
  writeFileSync(join(folder, "SHA256SUMS"), archives.map(({ sha256, file }) => `${sha256}  ${file}\n`).join(""));

  const homepage = repository?.replace(/(\.git)?\/?$/, "");
  const downloads = homepage ? `${homepage}/releases/download/v${VERSION}` : pathToFileURL(folder).href;
  writeFileSync(join(folder, "tinysse-bin.rb"), renderFormula(archives, downloads, homepage));
  if (!homepage) console.warn("Without --repository or TINYSSE_REPOSITORY, the formula points at these local files.");
  if (process.platform !== "darwin" && targets.some(({ os }) => os === "darwin")) {
    console.warn("The macOS executables were not signed with codesign, which needs a Mac.");
  }
}
