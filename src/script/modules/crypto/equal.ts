import { timingSafeEqual } from "node:crypto";

/** Compares in a time that depends on the lengths alone. */
export function equalSecrets(a: Buffer, b: Buffer): boolean {
  return a.length === b.length && timingSafeEqual(a, b);
}
