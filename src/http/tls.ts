import { createPrivateKey, X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { describeError, Failure } from "../base/errors.ts";
import { log } from "../base/log.ts";
import { decodeDocument } from "../base/text.ts";

export interface TlsConfig {
  tlsCert?: string;
  tlsKey?: string;
}

export interface TlsFiles {
  cert: string;
  key: string;
}

function readPem<T>(flag: string, path: string, what: string, parse: (pem: string) => T): [string, T] {
  // Someone who passes the PEM itself must not find it in an error.
  if (path.includes("-----BEGIN")) throw new Failure(`${flag} takes the path of a file, not its content`);
  let bytes: Uint8Array;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    throw new Failure(`${flag}: cannot read ${path}: ${describeError(error)}`);
  }
  try {
    const pem = decodeDocument(bytes);
    return [pem, parse(pem)];
  } catch {
    throw new Failure(`${flag}: ${path} is not ${what} in PEM form`);
  }
}

/** Gives the first certificate, but parses them all, since a file may be cut off after the first. */
function parseChain(pem: string): X509Certificate {
  for (const { index } of pem.matchAll(/-----BEGIN CERTIFICATE/g)) new X509Certificate(pem.slice(index));
  return new X509Certificate(pem);
}

/** Reads the certificate and its key, and makes sure that they can serve together. */
export function readTls({ tlsCert, tlsKey }: TlsConfig, { refuseExpired = false } = {}): TlsFiles | undefined {
  if (tlsCert === undefined || tlsKey === undefined) return undefined;
  const [cert, certificate] = readPem("--tls-cert", tlsCert, "a certificate", parseChain);
  const [key, privateKey] = readPem("--tls-key", tlsKey, "an unencrypted private key", createPrivateKey);
  if (!certificate.checkPrivateKey(privateKey)) {
    throw new Failure(`--tls-key: ${tlsKey} is not the key of the certificate ${tlsCert}`);
  }
  if (Date.parse(certificate.validTo) < Date.now()) {
    const expiry = `--tls-cert: ${tlsCert} expired on ${certificate.validTo}`;
    if (refuseExpired) throw new Failure(expiry);
    log.warn(expiry);
  }
  return { cert, key };
}
