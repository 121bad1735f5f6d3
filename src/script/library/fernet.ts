import { createCipheriv, createDecipheriv, createHmac, randomBytes } from "node:crypto";
import lua from "../../../lua/modules/fernet.lua" with { type: "text" };
import types from "../../../lua/types/fernet.lua" with { type: "text" };
import { InvalidInput } from "../../base/errors.ts";
import { equalSecrets } from "../../base/secrets.ts";
import type { HostModule } from "../vm/host.ts";
import { type LuaValue, Results } from "../vm/values.ts";
import { bytesArgument, numberArgument, optional } from "./arguments.ts";
import { encodeBase64, tryBase64Url } from "./base64/codec.ts";
import type { BuiltIn } from "./built-in.ts";

// A token is: version (1 byte), time (8), IV (16), ciphertext, HMAC (32). A key is a signing half and a cipher half.
const VERSION = 0x80;
const TIME_AT = 1;
const IV_AT = 9;
const CIPHERTEXT_AT = 25;
const BLOCK_BYTES = 16;
const MAC_BYTES = 32;
const KEY_BYTES = 32;
const CIPHER = "aes-128-cbc";
const MAX_CLOCK_SKEW_SECONDS = 60;

const now = () => Math.floor(Date.now() / 1000);
const macOf = (key: Buffer, signed: Buffer) => createHmac("sha256", key.subarray(0, 16)).update(signed).digest();
const unwrap = (value: LuaValue, what: string) => tryBase64Url(bytesArgument(value, what).toString("latin1"));

function encrypt(key: Buffer, plaintext: Buffer): string {
  const head = randomBytes(CIPHERTEXT_AT);
  head[0] = VERSION;
  head.writeBigUInt64BE(BigInt(now()), TIME_AT);
  const cipher = createCipheriv(CIPHER, key.subarray(16), head.subarray(IV_AT));
  const signed = Buffer.concat([head, cipher.update(plaintext), cipher.final()]);
  return encodeBase64(Buffer.concat([signed, macOf(key, signed)]), "base64url");
}

function decrypt(key: Buffer, token: Buffer, ttl: number): Buffer | undefined {
  if (token.length < CIPHERTEXT_AT + BLOCK_BYTES + MAC_BYTES || token[0] !== VERSION) return undefined;
  const signed = token.subarray(0, -MAC_BYTES);
  if (!equalSecrets(macOf(key, signed), token.subarray(-MAC_BYTES))) return undefined;
  const age = now() - Number(token.readBigUInt64BE(TIME_AT));
  if (age > ttl || age < -MAX_CLOCK_SKEW_SECONDS) return undefined;
  const decipher = createDecipheriv(CIPHER, key.subarray(16), token.subarray(IV_AT, CIPHERTEXT_AT));
  try {
    return Buffer.concat([decipher.update(signed.subarray(CIPHERTEXT_AT)), decipher.final()]);
  } catch {
    // Signed with the right key, but badly padded.
    return undefined;
  }
}

const host: HostModule = () => ({
  genkey: () => encodeBase64(randomBytes(KEY_BYTES), "base64url"),
  /** Gives the bytes that `encrypt` and `decrypt` take as their key. */
  readKey(text) {
    const key = text === undefined ? randomBytes(KEY_BYTES) : unwrap(text, "the key");
    if (key?.length === KEY_BYTES) return key;
    throw new InvalidInput(`the key must be ${KEY_BYTES} bytes in URL-safe base64, as fernet.genkey() gives`);
  },
  encrypt: (key, data) => encrypt(bytesArgument(key, "the key"), bytesArgument(data, "the data")),
  decrypt(key, text, seconds) {
    const token = unwrap(text, "the token");
    const ttl = optional(numberArgument, seconds, "the ttl") ?? Number.POSITIVE_INFINITY;
    if (!(ttl >= 0)) throw new InvalidInput(`the ttl must be 0 or more seconds, got ${ttl}`);
    return new Results(token && decrypt(bytesArgument(key, "the key"), token, ttl));
  },
});

export default { lua, types, host } satisfies BuiltIn;
