#!/usr/bin/env node
// The package's command: runs src/main.ts on Bun, and stands in for that process.
import { spawn } from "node:child_process";
import { constants } from "node:os";
import { fileURLToPath } from "node:url";
import { findBun } from "./find-bun.js";

/** Under npx, one Ctrl+C can arrive from both the terminal and npm, and a second signal cuts a shutdown short. */
const ECHO_MS = 100;
const PARENT_POLL_MS = 200;

const isWindows = process.platform === "win32";
const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));

function relaySignals(child) {
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGCONT"]) {
    let relayedAt = -Infinity;
    process.on(signal, () => {
      if (signal === "SIGINT" || signal === "SIGTERM") {
        if (performance.now() - relayedAt < ECHO_MS) return;
        relayedAt = performance.now();
      }
      child.kill(signal);
    });
  }
  process.on("SIGTSTP", () => {
    child.kill("SIGSTOP");
    process.kill(process.pid, "SIGSTOP");
  });
}

/** npx signals only the shell that it runs a command in, and some shells die without passing that on. */
function stopWithParent(child) {
  const parent = process.ppid;
  const timer = setInterval(() => {
    if (process.ppid === parent) return;
    clearInterval(timer);
    if (!child.killed) child.kill("SIGTERM");
  }, PARENT_POLL_MS);
}

function endAs(code, signal) {
  if (signal) {
    process.removeAllListeners(signal);
    process.kill(process.pid, signal);
  }
  process.exit(code ?? 128 + constants.signals[signal]);
}

// --no-orphans ends Bun if this process is killed outright.
const flags = ["--no-env-file", `--config=${pathOf("bunfig.toml")}`, "--no-orphans"];
const bun = findBun();
const child = spawn(bun, [...flags, pathOf("../src/main.ts"), ...process.argv.slice(2)], {
  stdio: "inherit",
  // In a group of its own, it gets the terminal's signals only once, from here.
  detached: !isWindows,
});
child.on("exit", endAs);
child.on("error", (error) => {
  console.error(
    `tinysse: cannot run ${bun}: ${error.code}. Install tinysse with its optional dependencies, or put Bun on the PATH.`,
  );
  process.exit(1);
});

if (isWindows) {
  // The console signals both processes, and `kill` would end the child without a shutdown.
  for (const signal of ["SIGINT", "SIGBREAK", "SIGHUP"]) process.on(signal, () => {});
} else {
  relaySignals(child);
  if (process.env.npm_lifecycle_event === "npx") stopWithParent(child);
}
