import { errors } from "jose";
import { describeError } from "../../base/errors.ts";
import type { AsymmetricKey } from "../../base/keys/key.ts";
import { recognizeKeys } from "../../base/keys/recognize.ts";
import { log } from "../../base/log.ts";
import { readLimited } from "../body/read.ts";
import { HttpError } from "../exchange.ts";

// However many tokens fit no key, the provider is asked this rarely, and more rarely once asking has brought nothing.
const FETCH_PAUSE_MS = 1000;
const FRUITLESS_FETCHES = 2;
const FRUITLESS_PAUSE_MS = 5000;
const FETCH_LIMIT_MS = 5000;
const REFRESH_AFTER_MS = 5 * 60_000;
/** How long known keys outlast an outage of the provider. */
const TRUSTED_FOR_MS = 60 * 60_000;
const MAX_BYTES = 1024 * 1024;

/**
 * An identity provider's keys. jose's own remote set refuses a rotated key during its cooldown, which would stop a
 * browser for good, and asks a failing provider again for every request.
 */
export class KeySet {
  private keys?: AsymmetricKey[];
  private document = "";
  private fetchedAt = Number.NEGATIVE_INFINITY;
  private askedAt = Number.NEGATIVE_INFINITY;
  private fetching?: Promise<void>;
  private unchangedFetches = 0;
  private isFailing = false;

  constructor(private readonly url: URL) {
    void this.refresh();
  }

  /** Runs `verify` with the known keys and, if none of them fits, once more with fresh ones. */
  async use<T>(verify: (keys: AsymmetricKey[]) => Promise<T>): Promise<T> {
    const age = performance.now() - this.fetchedAt;
    if (age > REFRESH_AFTER_MS) void this.refresh();
    try {
      if (this.keys && age < TRUSTED_FOR_MS) return await verify(this.keys);
    } catch (error) {
      // A provider may replace a key and keep its name.
      const mayBeRotated =
        error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWSSignatureVerificationFailed;
      const isFruitless = this.unchangedFetches >= FRUITLESS_FETCHES && age < FRUITLESS_PAUSE_MS;
      if (!mayBeRotated || isFruitless) throw error;
    }
    await this.refresh();
    if (this.keys && !this.isFailing) return verify(this.keys);
    throw new HttpError(503, "the identity provider's keys cannot be fetched", { "retry-after": "1" });
  }

  private refresh(): Promise<void> {
    this.fetching ??= this.fetchKeys().finally(() => {
      this.fetching = undefined;
    });
    return this.fetching;
  }

  private readKeys(body: Buffer): AsymmetricKey[] {
    // Anyone can sign with a private key that is published.
    const keys = recognizeKeys(body)?.filter(({ key }) => key.type === "public");
    if (!keys) throw new Error("it sent no key set");
    if (keys.length === 0) {
      log.warn(
        `--jwks-url: ${this.url.host} lists no public key for signatures; if it signs with a secret, use --jwt-key`,
      );
    }
    return keys;
  }

  private async fetchKeys(): Promise<void> {
    await Bun.sleep(Math.max(0, this.askedAt + FETCH_PAUSE_MS - performance.now()));
    this.askedAt = performance.now();
    try {
      const response = await fetch(this.url, { redirect: "manual", signal: AbortSignal.timeout(FETCH_LIMIT_MS) });
      if (response.status !== 200) throw new Error(`it answered ${response.status}`);
      const body = await readLimited(response.body, MAX_BYTES, () => new Error(`it sent over ${MAX_BYTES} bytes`));
      const document = new TextDecoder().decode(body);
      if (!this.keys || document !== this.document) this.keys = this.readKeys(Buffer.from(body));
      const isRoutine = performance.now() - this.fetchedAt > REFRESH_AFTER_MS;
      this.unchangedFetches = document === this.document && !isRoutine ? this.unchangedFetches + 1 : 0;
      this.document = document;
      this.fetchedAt = performance.now();
      this.isFailing = false;
    } catch (error) {
      // The rest of the URL may hold a secret.
      const cause = describeError(error).replace(/https?:\/\/[^\s"]+/g, this.url.origin);
      if (!this.isFailing) log.warn(`--jwks-url: no keys from ${this.url.host}: ${cause}`);
      this.isFailing = true;
    }
  }
}
