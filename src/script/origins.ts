import type { Origin } from "../hub/hooks.ts";
import { decodePub, encodePub } from "./stored-pub.ts";
import type { HostValue, LuaTable } from "./values.ts";

/** A `pub` that stays inside one Lua state. */
export class KeptPub implements Origin {
  constructor(
    readonly handle: bigint,
    readonly owner: Origins,
  ) {}

  serialize(): string {
    return encodePub(this.owner.readPlain(this.handle));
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

  constructor(readonly readPlain: (handle: bigint) => LuaTable) {}

  reserve(): KeptPub {
    return new KeptPub(this.freeHandles.pop() ?? ++this.handleCount, this);
  }

  /** The handle of a `pub` that is in this state; the fields of any other. */
  toLua(origin: Origin | undefined): HostValue {
    return origin instanceof KeptPub && origin.owner === this ? origin.handle : decodePub(origin?.serialize() ?? "{}");
  }
}
