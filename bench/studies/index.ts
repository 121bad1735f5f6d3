import { adminCost } from "./admin-cost.ts";
import { channelChurn } from "./channel-churn.ts";
import { churn } from "./churn.ts";
import { floors } from "./floors.ts";
import { growth } from "./growth.ts";
import { json } from "./json.ts";
import { latencyCurves } from "./latency-curves.ts";
import { longPipe } from "./long-pipe.ts";
import { mercure } from "./mercure.ts";
import { crowd, idleMembers } from "./presence.ts";
import { resume } from "./resume.ts";
import { startup } from "./startup.ts";
import { storm } from "./storm.ts";
import type { Study } from "./study.ts";

/** These take half an hour in all, so they run only when named. */
export const STUDIES: Record<string, Study> = {
  admin: adminCost,
  "channel-churn": channelChurn,
  churn,
  crowd,
  floors,
  growth,
  "idle-members": idleMembers,
  json,
  "latency-curves": latencyCurves,
  "long-pipe": longPipe,
  mercure,
  resume,
  startup,
  storm,
};
