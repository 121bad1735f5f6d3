import { describe } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { tempFolder } from "./cleanup.ts";
import { needs } from "./needs.ts";
import type { Launch } from "./program.ts";
import { type Server, serve } from "./server.ts";

/** A new self-signed certificate for 127.0.0.1, and its key. */
export function certificate(): { "cert.pem": string; "key.pem": string } {
  const cwd = tempFolder();
  const words =
    "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem -subj /CN=localhost -addext subjectAltName=IP:127.0.0.1";
  const { success, stderr } = Bun.spawnSync(["openssl", ...words.split(" ")], { cwd });
  if (!success) throw new Error(`openssl failed: ${stderr}`);
  const read = (name: string) => readFileSync(join(cwd, name), "utf8");
  return { "cert.pem": read("cert.pem"), "key.pem": read("key.pem") };
}

export function serveWithTls(launch: Launch = {}): Promise<Server> {
  const args = ["--tls-cert", "cert.pem", "--tls-key", "key.pem", ...(launch.args ?? [])];
  return serve({ ...launch, args, files: { ...certificate(), ...launch.files } });
}

/** Runs a suite over each protocol. Over HTTP/2, all its requests to a server share one connection. */
export function describeEachProtocol(title: string, suite: (start: (launch?: Launch) => Promise<Server>) => void) {
  describe(`${title} (HTTP/1.1)`, () => suite(serve));
  needs("openssl")(`${title} (HTTP/2)`, () => suite(serveWithTls));
}
