import { existsSync, readFileSync } from "node:fs";
import { describeError, Failure, UsageError } from "../../base/errors.ts";
import { type AsymmetricKey, HMAC_ALGORITHMS, NotAKey } from "../../base/keys/key.ts";
import { recognizeKeys } from "../../base/keys/recognize.ts";

export type JwtKey = AsymmetricKey | { key: Uint8Array; algorithms: string[]; id?: undefined };

const MIN_SECRET_BYTES = 32;
const KEY_FILE = /\.(pem|pub|key|crt|cer|der|jwks?|json|txt)$/i;

/** A mistyped path must never become a secret that anyone can guess. A secret in base64 has slashes too. */
function looksLikePath(text: string): boolean {
  if (KEY_FILE.test(text) || /^(\.{1,2}|~|[a-z]:)[/\\]/i.test(text)) return true;
  const [, firstFolder] = /^(\/?[^/]+)\//.exec(text) ?? [];
  if (firstFolder !== undefined && existsSync(firstFolder)) return true;
  const mayBeBase64 = /^[a-z\d/]+$/i.test(text) && /[A-Z]/.test(text);
  return text.includes("/") && /^[\w./-]+$/.test(text) && !mayBeBase64;
}

function keysIn(read: () => Buffer, source: string): AsymmetricKey[] | undefined {
  try {
    const keys = recognizeKeys(read());
    if (keys?.length === 0) throw new Error("the key set has no RSA, EC or Ed25519 key for signatures");
    return keys;
  } catch (error) {
    throw new (error instanceof NotAKey ? UsageError : Failure)(`${source}${describeError(error)}`);
  }
}

/** Reads the value of a flag such as `--jwt-key`: keys in any form, the path of a file with them, or a secret. */
export function readJwtKeys(text: string, warn: (warning: string) => void, flag = "--jwt-key"): JwtKey[] {
  const isFile = existsSync(text);
  const keys = isFile
    ? keysIn(() => readFileSync(text), `${flag}: ${text}: `)
    : keysIn(() => Buffer.from(text), `${flag}: `);
  if (keys) return keys;
  if (isFile) {
    const variable = `TINYSSE${flag.slice(1).replaceAll("-", "_").toUpperCase()}_FILE`;
    throw new Failure(`${flag}: ${text}: the file holds no key; for a secret in a file, set ${variable}`);
  }
  // The text itself stays out, since it may be a secret after all.
  if (looksLikePath(text.trim())) throw new Failure(`${flag}: it looks like a path, but there is no such file`);
  const secret = Buffer.from(text);
  if (secret.length < MIN_SECRET_BYTES) {
    throw new UsageError(`${flag} takes a secret of ${MIN_SECRET_BYTES} bytes or more, a public key or its path`);
  }
  if (/[\r\n]$/.test(text)) {
    warn(`${flag} ends with a line break, which counts as part of the secret; tokens signed without it will fail`);
  }
  return [{ key: secret, algorithms: HMAC_ALGORITHMS }];
}
