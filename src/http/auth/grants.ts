import { findPatternFault } from "../../sse/channel.ts";

export const ACTIONS = ["subscribe", "publish", "end"] as const;
export type Action = (typeof ACTIONS)[number];

/** A grant that every valid token gets. `{name}` in its template stands for a claim. */
export interface GrantRule {
  action: Action;
  template: string;
}

/** Lists in one template multiply. */
const MAX_GRANTS_PER_RULE = 1000;
const PLACEHOLDER = /\{([^{}]+)\}/g;
const PLAIN_SEGMENT = /^(?!\.\.?$)[^/*,\p{Cc}]+$/u;

/** Says why a template can never give a pattern, or nothing if it can. */
export function findTemplateFault(template: string): string | undefined {
  const sample = template.replace(PLACEHOLDER, "claim");
  return /[{}]/.test(sample) ? "braces must hold a claim's name, as in {sub}" : findPatternFault(sample);
}

/** A name may itself hold dots, as Auth0's `https://example.com/teams` does. */
function claimAt(holder: unknown, path: string): unknown {
  if (typeof holder !== "object" || holder === null || Array.isArray(holder)) return undefined;
  for (let end = path.length; end > 0; end = path.lastIndexOf(".", end - 1)) {
    const name = path.slice(0, end);
    if (!Object.hasOwn(holder, name)) continue;
    const value = (holder as Record<string, unknown>)[name];
    return end === path.length ? value : claimAt(value, path.slice(end + 1));
  }
  return undefined;
}

function segmentsOf(claim: unknown): string[] {
  // A larger number has been rounded, perhaps to another user's.
  const texts = [claim].flat().map((item) => (Number.isSafeInteger(item) ? String(item) : item));
  return texts.filter((text): text is string => typeof text === "string" && PLAIN_SEGMENT.test(text));
}

function expand(template: string, claims: object): string[] {
  let patterns = [""];
  for (const [index, part] of template.split(PLACEHOLDER).entries()) {
    const texts = index % 2 === 0 ? [part] : segmentsOf(claimAt(claims, part));
    const starts = patterns.slice(0, Math.ceil(MAX_GRANTS_PER_RULE / texts.length));
    patterns = starts.flatMap((start) => texts.map((text) => start + text)).slice(0, MAX_GRANTS_PER_RULE);
  }
  return patterns;
}

/** Some providers can only add claims that are strings. */
export function ownClaim(claim: unknown): Partial<Record<Action | "info", unknown>> | undefined {
  try {
    return typeof claim === "string" ? JSON.parse(claim) : (claim as object);
  } catch {
    return undefined;
  }
}

/** What a token's `tinysse` claim and the rules allow. Whatever is not a well-formed pattern grants nothing. */
export function grantsOf(claims: Record<string, unknown>, rules: readonly GrantRule[]): Record<Action, string[]> {
  const own = ownClaim(claims.tinysse);
  const granted = (action: Action) =>
    [own?.[action], ...rules.map((rule) => (rule.action === action ? expand(rule.template, claims) : []))]
      .flat()
      .filter((each): each is string => typeof each === "string" && !findPatternFault(each));
  return { subscribe: granted("subscribe"), publish: granted("publish"), end: granted("end") };
}

const MERCURE_DETAIL_TYPE = "https://mercure.rocks/authorization-detail";

/** A token's `authorization_details` that are Mercure's, and its `mercure` claim under either name. */
export function mercureClaims(claims: Record<string, unknown>): { details: Record<string, unknown>[]; claim: unknown } {
  const details = [claims.authorization_details].flat() as (Record<string, unknown> | null | undefined)[];
  return {
    details: details.flatMap((entry) => (entry?.type === MERCURE_DETAIL_TYPE ? [entry] : [])),
    claim: claims["https://mercure.rocks/"] ?? claims.mercure,
  };
}
