import { ChannelBusy, ChannelEnded, type Lease } from "../store.ts";
import type { Registrant, Registration } from "./registration.ts";

/** As lua/leases.lua names a lease within its node. */
type Label = [channel: string, kind: "x" | "s", number: string];

/** The leases that this node holds in Redis. */
export class Leases implements Registrant {
  private readonly held = new Set<Label>();
  private count = 0;
  private onInherited?: (lease: Lease) => void;

  constructor(private readonly registration: Registration) {
    registration.add(this);
  }

  whenInherited(listener: (lease: Lease) => void): void {
    this.onInherited = listener;
  }

  async take(channel: string, isExclusive: boolean): Promise<Lease> {
    const label: Label = [channel, isExclusive ? "x" : "s", String(++this.count)];
    const [refusal, reason = ""] = await this.registration.take<string[]>("lease", ...label);
    if (refusal) throw refusal === "ended" ? new ChannelEnded(channel, reason) : new ChannelBusy(channel);
    return this.hold(label);
  }

  renew(): void {
    for (const label of this.held) this.registration.tell("renew", ...label);
  }

  async reap(): Promise<void> {
    const inherited = await this.registration.take<[string, string][]>("inherit");
    for (const [channel, number] of inherited) this.onInherited?.(this.hold([channel, "x", number]));
  }

  private hold(label: Label): Lease {
    this.held.add(label);
    const release = (): void => {
      this.held.delete(label);
      this.registration.tell("release", ...label);
    };
    return { channel: label[0], release };
  }
}
