import { type Draft, Origin, type RequestInfo } from "../../hub/hooks.ts";
import type { HostValue, LuaTable, LuaValue } from "../vm/values.ts";
import { messageToLua } from "./messages.ts";
import { decodePub, encodePub, encodePubWith } from "./stored-pub.ts";

/** A `pub` that stays inside one Lua state. */
export class KeptPub extends Origin {
  private saved?: string;

  constructor(
    readonly handle: number,
    readonly owner: Origins,
    readonly request: RequestInfo | undefined,
  ) {
    super();
  }

  serialize(): string {
    return this.saved ?? this.owner.serialize(this);
  }

  /** Makes it outlive its state. */
  save(): void {
    this.saved = this.serialize();
  }

  override release(): void {
    super.release();
    this.owner.free(this);
  }
}

/** Hands out the handles under which a Lua state keeps the `pub` of each message on its way. */
export class Origins {
  /** By handle, from 1 as in Lua's lists. */
  private readonly inUse: (KeptPub | undefined)[] = [undefined];
  /** Reusing a handle frees its last table, which saves a crossing. */
  private readonly freeHandles: number[] = [];

  constructor(private readonly call: (entry: string, args: HostValue[]) => LuaValue[]) {}

  reserve(request?: RequestInfo): KeptPub {
    const pub = new KeptPub(this.freeHandles.pop() ?? this.inUse.length, this, request);
    this.inUse[pub.handle] = pub;
    return pub;
  }

  free(pub: KeptPub): void {
    if (this.inUse[pub.handle] !== pub) return;
    this.inUse[pub.handle] = undefined;
    this.freeHandles.push(pub.handle);
  }

  bodyOf(handle: number): Uint8Array | undefined {
    return this.inUse[handle]?.request?.body;
  }

  /** Lua writes only what the script has added or changed. */
  serialize({ handle, request }: KeptPub): string {
    const [fields, hasOwnRequest] = this.call("storable_pub", [handle]) as [LuaTable, boolean];
    return hasOwnRequest && request ? encodePubWith(request, fields) : encodePub(fields);
  }

  /** Copies out each `pub` that is still on its way, before the state is closed. */
  saveAll(): void {
    for (const pub of this.inUse) {
      try {
        pub?.save();
      } catch {
        // Reserved but never filled, or too large. Whoever asks for it gets the error.
      }
    }
  }

  /** A `pub` from a store or another state is brought into this one first, once for all its subscribers. */
  handleOf({ origin, message }: Draft): number {
    if (!origin) throw new Error("the message has no pub");
    if (this.owns(origin)) return origin.handle;
    if (this.owns(origin.copy)) return origin.copy.handle;
    const { fields, request } = decodePub(origin.serialize());
    const copy = this.reserve();
    try {
      this.call("adopt", [copy.handle, fields, request, messageToLua(message)]);
    } catch (error) {
      copy.release();
      throw error;
    }
    origin.keepCopy(copy);
    return copy.handle;
  }

  private owns(origin: Origin | undefined): origin is KeptPub {
    return origin instanceof KeptPub && origin.owner === this;
  }
}
