import type { KeyObject } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { describeError, Failure, UsageError } from "../../base/errors.ts";
import { algorithmsOf, HMAC_ALGORITHMS, parsePem } from "../../base/pem.ts";
import { decodeDocument } from "../../base/text.ts";

export interface JwtKey {
  key: Uint8Array | KeyObject;
  /** What this kind of key can do. The first is the default. */
  algorithms: string[];
}

const MIN_SECRET_BYTES = 32;
const PEM_MARK = "-----BEGIN";

/** A mistyped path must never become a secret that anyone can guess. A secret in base64 has slashes too. */
function looksLikePath(text: string): boolean {
  if (/\.(pem|pub|key|crt|cer|jwk|json|txt)$/i.test(text) || /^(\.{1,2}|~|[a-z]:)[/\\]/i.test(text)) return true;
  const [, firstFolder] = /^(\/?[^/]+)\//.exec(text) ?? [];
  if (firstFolder !== undefined && existsSync(firstFolder)) return true;
  const mayBeBase64 = /^[a-z\d/]+$/i.test(text) && /[A-Z]/.test(text);
  return text.includes("/") && /^[\w./-]+$/.test(text) && !mayBeBase64;
}

function pemKey(read: () => string, source: string): JwtKey {
  try {
    const key = parsePem(read().trim());
    return { key, algorithms: algorithmsOf(key) };
  } catch (error) {
    // The text itself stays out, since it may be a secret after all.
    const isMissing = (error as NodeJS.ErrnoException).code === "ENOENT";
    throw new Failure(
      `--jwt-key: ${isMissing ? "it looks like a path, but there is no such file" : source + describeError(error)}`,
    );
  }
}

/** Reads the value of `--jwt-key`: a PEM, the path of one, or a secret. */
export function readJwtKey(text: string): JwtKey {
  if (text.includes(PEM_MARK)) return pemKey(() => text, "");
  if (existsSync(text) || looksLikePath(text)) return pemKey(() => decodeDocument(readFileSync(text)), `${text}: `);
  const secret = Buffer.from(text);
  if (secret.length >= MIN_SECRET_BYTES) return { key: secret, algorithms: HMAC_ALGORITHMS };
  throw new UsageError(`--jwt-key takes a secret of ${MIN_SECRET_BYTES} bytes or more, or the path of a PEM file`);
}
