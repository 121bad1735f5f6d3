export interface SubscriberLimitConfig {
  maxSubscribers?: number;
  maxSubscribersPerIp?: number;
}

/** Counts subscribers from before their `subscribe` hook. The table has an entry only while an address has a stream. */
export class SubscriberLimits {
  private total = 0;
  private readonly byAddress = new Map<string, number>();

  constructor(private readonly config: SubscriberLimitConfig) {}

  /** Counts one more, or says why it cannot. */
  enter(address: string): string | undefined {
    const { maxSubscribers = Infinity, maxSubscribersPerIp = Infinity } = this.config;
    const own = this.byAddress.get(address) ?? 0;
    if (this.total >= maxSubscribers) return "too many subscribers (--max-subscribers)";
    if (own >= maxSubscribersPerIp) return "too many subscribers from this address (--max-subscribers-per-ip)";
    this.total++;
    this.byAddress.set(address, own + 1);
    return undefined;
  }

  leave(address: string): void {
    const others = (this.byAddress.get(address) ?? 1) - 1;
    this.total--;
    if (others > 0) this.byAddress.set(address, others);
    else this.byAddress.delete(address);
  }
}
