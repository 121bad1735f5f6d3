import type { HostModule } from "../vm/host.ts";
import { EMBEDDED_LUA, isLibrary } from "./embedded/index.ts";

/** The host halves by name. Each is loaded when a script first needs it. */
const HOST_MODULES: Record<string, () => { default: HostModule }> = {
  base64: () => require("./base64.ts"),
  crypto: () => require("./crypto.ts"),
  fernet: () => require("./fernet.ts"),
  http: () => require("./http.ts"),
  io: () => require("./io.ts"),
  json: () => require("./json.ts"),
  jwt: () => require("./jwt.ts"),
  log: () => require("./log.ts"),
  math: () => require("./math.ts"),
  mutex: () => require("./mutex.ts"),
  os: () => require("./os.ts"),
  package: () => require("./package.ts"),
  sleep: () => require("./sleep.ts"),
  sqlite: () => require("./sqlite.ts"),
  template: () => require("./template.ts"),
  url: () => require("./url.ts"),
  uuid: () => require("./uuid.ts"),
  validation: () => require("./validation.ts"),
};

export function findHostModule(name: string): HostModule | undefined {
  return HOST_MODULES[name]?.().default;
}

export function findLuaFile(path: string): { source: string; isLibrary: boolean } | undefined {
  const source = EMBEDDED_LUA.get(path);
  return source === undefined ? undefined : { source, isLibrary: isLibrary(path) };
}
