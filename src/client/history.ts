import { addParameter, prepareTarget } from "./request.ts";
import { readReply } from "./response.ts";
import { send } from "./send.ts";
import type { HistoryOptions, HistoryPage } from "./types.ts";

/** One page of stored messages. Where some are missing, it rejects with a RefusedError whose status is 410. */
export async function history(address: string | URL, options: HistoryOptions = {}): Promise<HistoryPage> {
  const { last, before, lastEventId, latest, signal } = options;
  const target = prepareTarget(address, options);
  addParameter(target.url, "history");
  if (latest) addParameter(target.url, "latest");
  for (const [name, value] of Object.entries({ last, before, last_event_id: lastEventId })) {
    if (value !== undefined) addParameter(target.url, name, value);
  }
  return readReply<HistoryPage>(await send(target, options, { signal }), "a page of history", "messages");
}
