import { rareWarning } from "../../base/log.ts";
import { findInfoFault, findUserFault, type Identity } from "../../hub/identity.ts";
import { ownClaim } from "./grants.ts";

const warn = rareWarning();

/** What does not fit is left out, since the token is good for all else. */
function usable(text: string | undefined, findFault: (text: string) => string | undefined): string | undefined {
  const fault = text === undefined ? undefined : findFault(text);
  if (!fault) return text;
  warn(`A token's sub or tinysse.info is ignored: ${fault}`);
  return undefined;
}

/** The user and the info that a token's claims give. */
export function identityOf({ sub, tinysse }: Record<string, unknown>): Identity | undefined {
  // A larger number has been rounded, perhaps to another user's.
  const user = usable(typeof sub === "string" || Number.isSafeInteger(sub) ? String(sub) : undefined, findUserFault);
  const info = usable(JSON.stringify(ownClaim(tinysse)?.info ?? undefined), findInfoFault);
  return user === undefined && info === undefined ? undefined : { user, info };
}
