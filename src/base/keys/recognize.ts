import { decodeDocument, unmarkedUtf16 } from "../text.ts";
import { parseDer } from "./der.ts";
import { JSON_KEY_MARK, parseJsonKeys } from "./json.ts";
import { type AsymmetricKey, attempt, NotAKey, withAlgorithms } from "./key.ts";
import { PEM_MARK, parsePem } from "./pem.ts";

const SSH_KEY =
  /(^|\s)(ssh|ecdsa|sk)-[\w@.-]+\s+AAAA|^AAAA[A-Za-z\d]{1,2}(NzaC1|VjZHNh)|BEGIN (OPENSSH|SSH2)|^PuTTY-User-Key/;
const URL_LIKE = /^[a-z][a-z\d+]*:\/\/|^https?:\/|^([\w-]+(\.[\w-]+)*:\d+|([a-z\d-]+\.)+[a-z]{2,})\/|\/\.well-known\//i;

/** Texts that are public and no usable key. */
const MISTAKES: [RegExp, string][] = [
  [SSH_KEY, "it is an SSH key; pass a PEM, such as `ssh-keygen -e -m PKCS8 -f FILE` prints for RSA and ECDSA"],
  [/<(\w+:)?(RSAKeyValue|X509Certificate)\b/, "it is XML; pass the key or certificate as a PEM"],
  [/^eyJ[\w-]+\.eyJ[\w-]+\.[\w-]*$/, "it is a token, as Supabase's anon key is; pass the key that signs tokens"],
  [
    /^(sb_publishable_[\w-]+|pk_(live|test)_[\w=]+|AIza[\w-]{35})$/,
    "it is a publishable API key; pass the provider's public key, or its key set's URL as --jwks-url",
  ],
];

/** Encodings within one another, as in a Kubernetes secret that holds base64. */
const MAX_LAYERS = 3;

/** Undoes what a `.env` file or a JSON string does to a text. */
function unquoted(text: string): string {
  return text
    .replace(/\\+[rn]/g, "\n")
    .trim()
    .replace(/^["'`]+|["'`,;]+$/g, "")
    .trim();
}

function recognizeText(raw: string, layers: number): AsymmetricKey[] | undefined {
  const json = attempt<unknown>(() => JSON.parse(raw.trim().replace(/^'(.*)'$/s, "$1")));
  if (typeof json === "string") return recognizeText(json, layers);
  const text = unquoted(raw);
  const mistake = MISTAKES.find(([pattern]) => pattern.test(text));
  if (mistake) throw new NotAKey(mistake[1]);
  if (JSON_KEY_MARK.test(text) || (json && PEM_MARK.test(text))) {
    return parseJsonKeys(json ?? attempt(() => JSON.parse(text)));
  }
  if (PEM_MARK.test(text)) return [withAlgorithms(parsePem(text))];
  if (URL_LIKE.test(text)) throw new NotAKey("it is a URL; pass the key itself, or the URL as --jwks-url");
  if (layers === 0) return undefined;
  const digits = text.replace(/^0x|[\s:]/gi, "");
  const decoded = /^[\da-f]+$/i.test(digits) ? Buffer.from(digits, "hex") : Buffer.from(digits, "base64");
  return decoded.length > 0 ? recognizeKeys(decoded, layers - 1) : undefined;
}

/**
 * Reads keys in any form that people are handed. Only what gives undefined may serve as an HMAC secret: whoever knows a
 * public text could sign with it, so one that is damaged or unusable throws.
 */
export function recognizeKeys(bytes: Buffer, layers = MAX_LAYERS): AsymmetricKey[] | undefined {
  const key = parseDer(bytes);
  if (key) return [withAlgorithms(key)];
  const text = attempt(() => decodeDocument(bytes, unmarkedUtf16(bytes))) ?? bytes.toString("latin1");
  return recognizeText(text, layers);
}
