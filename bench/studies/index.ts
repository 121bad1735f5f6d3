import { adminCost } from "./admin-cost.ts";
import { channelChurn } from "./channel-churn.ts";
import { json } from "./json.ts";
import { resume } from "./resume.ts";
import { startup } from "./startup.ts";
import type { Study } from "./study.ts";

/** These take minutes in all, so they run only when named. */
export const STUDIES: Record<string, Study> = {
  json,
  resume,
  startup,
  "channel-churn": channelChurn,
  admin: adminCost,
};
