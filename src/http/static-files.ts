import { type Stats, statSync } from "node:fs";
import { realpath, stat } from "node:fs/promises";
import { join, relative, resolve, sep } from "node:path";
import { log } from "../base/log.ts";
import type { Exchange } from "./exchange.ts";
import { fileResponse } from "./file-response.ts";

export interface StaticFile {
  serve(exchange: Exchange): Response;
}

/** Covers ".." too. */
const isHidden = (name: string): boolean => name.startsWith(".") && name !== ".well-known";

const folderRedirect: StaticFile = {
  serve(exchange) {
    // Relative, so that a proxy's prefix stays. Without the dot, a colon in the name would make it a scheme.
    const folder = `./${exchange.path.slice(exchange.path.lastIndexOf("/") + 1)}/`;
    return exchange.respond(307, null, { location: exchange.query ? `${folder}?${exchange.query}` : folder });
  },
};

/** Maps URL paths to the files of one folder, and to nothing outside it. */
export class StaticFiles {
  private readonly root: string;
  private readonly prefix: string[];

  constructor(folder: string, urlPrefix: string) {
    this.root = resolve(folder);
    this.prefix = urlPrefix.split("/").filter(Boolean);
    if (!statSync(this.root, { throwIfNoEntry: false })?.isDirectory()) {
      log.warn(`--serve-static-dir: ${folder} does not exist or is not a folder; its URLs give 404 until it is one`);
    }
  }

  async find(urlPath: string): Promise<StaticFile | undefined> {
    const names = this.namesIn(urlPath);
    let found = names && (await this.locate(names));
    if (names && found?.stats.isDirectory()) {
      if (!urlPath.endsWith("/")) return folderRedirect;
      found = await this.locate([...names, "index.html"]);
    } else if (urlPath.endsWith("/")) return undefined;
    if (!found?.stats.isFile()) return undefined;
    const { path, stats } = found;
    return { serve: (exchange) => fileResponse(exchange, path, stats) };
  }

  private namesIn(urlPath: string): string[] | undefined {
    try {
      const segments = urlPath.split("/").filter(Boolean).map(decodeURIComponent);
      if (this.prefix.some((segment, index) => segment !== segments[index])) return undefined;
      const names = segments.slice(this.prefix.length);
      return names.some((name) => isHidden(name) || /[/\\\0]/.test(name)) ? undefined : names;
    } catch {
      return undefined;
    }
  }

  private async locate(names: string[]): Promise<{ path: string; stats: Stats } | undefined> {
    const path = join(this.root, ...names);
    try {
      // A symbolic link may lead anywhere. The root is resolved each time, since deployments swap it.
      const [root, real] = await Promise.all([realpath(this.root), realpath(path)]);
      const inside = relative(root, real);
      const escapes = inside.split(sep)[0] === ".." || resolve(inside) === inside;
      // Windows has other spellings for a name, such as ENV~1 for .env.
      const isAlias = process.platform === "win32" && inside.split(sep).some(isHidden);
      return escapes || isAlias ? undefined : { path, stats: await stat(real) };
    } catch {
      return undefined;
    }
  }
}
