// Compiles dist/tinysse for this machine. With --all, makes everything that a release holds in dist/release.
import { join } from "node:path";
import { parseArgs } from "node:util";
import { compile } from "./scripts/release/compile.ts";
import { makeRelease } from "./scripts/release/release.ts";
import { TARGETS } from "./scripts/release/targets.ts";
import { describeError } from "./src/base/errors.ts";

const DIST = join(import.meta.dir, "dist");

try {
  const { values } = parseArgs({ options: { all: { type: "boolean" }, repository: { type: "string" } } });
  const repository = values.repository ?? (process.env.TINYSSE_REPOSITORY || undefined);
  if (values.all) await makeRelease(join(DIST, "release"), TARGETS, repository);
  else console.log(compile(DIST));
} catch (error) {
  console.error(`build: ${describeError(error)}`);
  process.exit(1);
}
