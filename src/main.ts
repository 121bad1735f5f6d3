#!/usr/bin/env -S bun --no-env-file --config=/dev/null
// Those flags keep Bun from reading .env and bunfig.toml, and running a preload, in the working directory.
import { runCli } from "./cli/run.ts";

process.exit(await runCli(process.argv.slice(2)));
