import type { HostModule } from "../host.ts";

/** The host halves by name. Each is loaded when a script first needs it. */
const HOST_MODULES: Record<string, () => { default: HostModule }> = {
  runtime: () => require("./runtime.ts"),
  sleep: () => require("./sleep.ts"),
  uuid: () => require("./uuid.ts"),
};

export function findHostModule(name: string): HostModule | undefined {
  return HOST_MODULES[name]?.().default;
}
