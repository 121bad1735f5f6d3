export interface Target {
  os: "linux" | "darwin" | "windows";
  cpu: "x64" | "arm64";
  musl?: true;
}

export const TARGETS: Target[] = (["x64", "arm64"] as const).flatMap((cpu) => [
  { os: "linux", cpu },
  { os: "linux", cpu, musl: true },
  { os: "darwin", cpu },
  { os: "windows", cpu },
]);

/** As Bun spells it, such as `linux-x64-musl`. */
export function nameOf({ os, cpu, musl }: Target): string {
  return `${os}-${cpu}${musl ? "-musl" : ""}`;
}
