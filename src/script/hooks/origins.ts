import type { Origin } from "../../hub/hooks.ts";
import type { HostValue, LuaTable } from "../vm/values.ts";
import { decodePub, encodePub } from "./stored-pub.ts";

/** A `pub` that stays inside one Lua state. */
export class KeptPub implements Origin {
  constructor(
    readonly handle: bigint,
    readonly owner: Origins,
  ) {}

  serialize(): string {
    return this.owner.serialize(this.handle);
  }

  release(): void {
    this.owner.freeHandles.push(this.handle);
  }
}

/** Hands out the handles under which a Lua state keeps the `pub` of each message on its way. */
export class Origins {
  /** Reusing a handle frees its last table, which saves a crossing. */
  readonly freeHandles: bigint[] = [];
  private handleCount = 0n;
  private readonly saved = new Map<bigint, string>();

  constructor(private readonly readPlain: (handle: bigint) => LuaTable) {}

  reserve(): KeptPub {
    return new KeptPub(this.freeHandles.pop() ?? ++this.handleCount, this);
  }

  serialize(handle: bigint): string {
    return this.saved.get(handle) ?? encodePub(this.readPlain(handle));
  }

  /** Copies out each `pub` that is still on its way, so that it outlives the state. */
  saveAll(): void {
    const free = new Set(this.freeHandles);
    for (let handle = 1n; handle <= this.handleCount; handle++) {
      try {
        if (!free.has(handle)) this.saved.set(handle, this.serialize(handle));
      } catch {
        // Reserved but never filled, or too large. Whoever asks for it gets the error.
      }
    }
  }

  /** The handle of a `pub` that is in this state; the fields of any other. */
  toLua(origin: Origin | undefined): HostValue {
    return origin instanceof KeptPub && origin.owner === this ? origin.handle : decodePub(origin?.serialize() ?? "{}");
  }
}
