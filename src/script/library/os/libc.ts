import { dlopen } from "bun:ffi";

const SYMBOLS = {
  getenv: { args: ["ptr"], returns: "ptr" },
  gmtime_r: { args: ["ptr", "ptr"], returns: "ptr" },
  // Only for requests without a third argument: Apple's processors pass variadic ones differently.
  ioctl: { args: ["i32", "u64"], returns: "i32" },
  kill: { args: ["i32", "i32"], returns: "i32" },
  localtime_r: { args: ["ptr", "ptr"], returns: "ptr" },
  mktime: { args: ["ptr"], returns: "i64" },
  pipe: { args: ["ptr"], returns: "i32" },
  posix_spawn: { args: ["ptr", "ptr", "ptr", "ptr", "ptr", "ptr"], returns: "i32" },
  posix_spawn_file_actions_adddup2: { args: ["ptr", "i32", "i32"], returns: "i32" },
  posix_spawn_file_actions_destroy: { args: ["ptr"], returns: "i32" },
  posix_spawn_file_actions_init: { args: ["ptr"], returns: "i32" },
  posix_spawnattr_destroy: { args: ["ptr"], returns: "i32" },
  posix_spawnattr_init: { args: ["ptr"], returns: "i32" },
  posix_spawnattr_setflags: { args: ["ptr", "i16"], returns: "i32" },
  posix_spawnattr_setsigdefault: { args: ["ptr", "ptr"], returns: "i32" },
  strerror: { args: ["i32"], returns: "cstring" },
  strftime: { args: ["ptr", "usize", "ptr", "ptr"], returns: "u32" },
  strlen: { args: ["ptr"], returns: "u32" },
  waitpid: { args: ["i32", "ptr", "i32"], returns: "i32" },
} as const;

const NAMES: Partial<Record<NodeJS.Platform, string[]>> = {
  linux: ["libc.so.6", `libc.musl-${process.arch === "x64" ? "x86_64" : "aarch64"}.so.1`],
  darwin: ["libSystem.B.dylib"],
};

function open() {
  for (const name of NAMES[process.platform] ?? []) {
    try {
      return dlopen(name, SYMBOLS).symbols;
    } catch {
      // Not this system's C library.
    }
  }
  return undefined;
}

/** What JavaScript lacks: blocking pipes, POSIX time zones and the system's words for errors. Windows has none. */
export const libc = open();
export type Libc = NonNullable<typeof libc>;

export function cString(value: string | Uint8Array): Buffer {
  return Buffer.concat([Buffer.from(value), Buffer.alloc(1)]);
}
