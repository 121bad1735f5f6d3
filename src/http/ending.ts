import { InvalidInput } from "../base/errors.ts";
import type { Draft } from "../hub/hooks.ts";
import type { Hub } from "../hub/hub.ts";
import { anyCovers, findChannelFault } from "../sse/channel.ts";
import { DONE, endMessage, findReasonFault } from "../sse/end.ts";
import { missingGrant, type Pass } from "./auth/pass.ts";
import { type Exchange, HttpError } from "./exchange.ts";
import { lackingHistory, takesFlag } from "./flags.ts";

/** Who is asking. Where the server checks publishers, one without a pass has shown the publish key. */
interface Sender {
  isChecked: boolean;
  pass: Pass | undefined;
}

/** The end that a request asks for with `?end`. Whoever may write in a chat may not close it, so it takes its own right. */
export function readEnd({ query }: Exchange, hub: Hub, channel: string | undefined, sender: Sender): Draft | undefined {
  const parameters = new URLSearchParams(query);
  if (!takesFlag(parameters, "end", hub, lackingHistory(hub, channel)) || channel === undefined) return undefined;
  const reason = parameters.get("reason") || DONE;
  const fault = findChannelFault(channel) ?? findReasonFault(reason);
  if (fault) throw new InvalidInput(fault);
  if (sender.pass && !anyCovers(sender.pass.end, channel)) throw missingGrant("end", channel);
  if (!sender.isChecked && hub.hooks?.defines("publish")) {
    throw new HttpError(403, "with a publish hook, ending a channel needs --publish-key or a token with an end grant");
  }
  return { message: endMessage(channel, reason) };
}
