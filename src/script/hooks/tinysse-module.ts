import { endOfTurn } from "../../base/async.ts";
import { readDuration } from "../../base/duration.ts";
import { checked, InvalidInput } from "../../base/errors.ts";
import { type Control, DEFAULT_REVOCATION_MS } from "../../control/control.ts";
import type { Subscriber } from "../../hub/hooks.ts";
import type { Hub } from "../../hub/hub.ts";
import { findInfoFault, findUserFault } from "../../hub/identity.ts";
import type { Updates } from "../../mercure/updates.ts";
import { findChannelFault, findPatternFault, MAX_PATTERNS } from "../../sse/channel.ts";
import { DONE, endMessage, findReasonFault } from "../../sse/end.ts";
import { ChannelEnded } from "../../store/store.ts";
import { optional, textArgument } from "../library/arguments.ts";
import { decodeJson } from "../library/json/decode.ts";
import { encodeJson } from "../library/json/encode.ts";
import type { HostModule } from "../vm/host.ts";
import { type LuaValue, Results } from "../vm/values.ts";
import { messageFromLua } from "./messages.ts";
import type { KeptPub, Origins } from "./origins.ts";

function channelArgument(value: LuaValue, findFault: (text: string) => string | undefined): string {
  return checked(textArgument(value, "the channel"), findFault);
}

/** What a script can act on. */
export interface Surroundings {
  hub: Hub;
  control: Control;
  /** With --mercure. */
  updates?: Updates;
}

/** What the module needs of its Lua state. */
export interface ModuleParts {
  subscribers: ReadonlyMap<number, Subscriber>;
  origins: Origins;
  /** The script has a function for this change of members, at `place`. */
  listensTo(change: LuaValue, place: LuaValue): void;
}

function userArgument(value: LuaValue): string {
  return checked(textArgument(value, "the user"), findUserFault);
}

/** The host half of `require "tinysse"`. A subscriber that has left is no longer known, and calls for it do nothing. */
export function tinysseModule({ hub, control, updates }: Surroundings, parts: ModuleParts): HostModule {
  const { subscribers, origins } = parts;
  const { streams } = hub;
  const find = (id: LuaValue): Subscriber | undefined => subscribers.get(Number(id));
  const reachedBy = (channel: LuaValue) => streams.audienceOf(channelArgument(channel, findChannelFault));
  /** Where Lua keeps the `pub` of the next publish. */
  let reserved: KeptPub | undefined;

  return () => ({
    reserve() {
      reserved ??= origins.reserve();
      return reserved.handle;
    },

    takesTopics: () => updates !== undefined,

    publish(msg) {
      const draft = { message: messageFromLua(msg), origin: reserved };
      if (draft.message.update) updates?.check(draft.message.update.topics);
      reserved = undefined;
      // Once Lua has yielded, since delivery calls the `message` hook.
      return endOfTurn().then(async () => {
        const receipt = await (updates && draft.message.update ? updates.publish(draft) : hub.publish([draft]));
        return { queued: BigInt(receipt.queued), subscribers: BigInt(receipt.subscribers), id: receipt.ids?.[0] };
      });
    },

    finish(name, given) {
      const channel = channelArgument(name, findChannelFault);
      const reason = checked(optional(textArgument, given, "the reason") ?? DONE, findReasonFault);
      if (!hub.store || !channel)
        throw new InvalidInput(`it needs ${hub.store ? "a named channel" : "a server with --store"}`);
      return endOfTurn()
        .then(async () => (await hub.publish([{ message: endMessage(channel, reason) }])).ids?.[0])
        .catch((error) => {
          if (error instanceof ChannelEnded) return new Results(undefined, error.message);
          throw error;
        });
    },

    join(id, text, fromStart) {
      const [subscriber, pattern] = [find(id), channelArgument(text, findPatternFault)];
      if (!subscriber || subscriber.patterns.includes(pattern)) return;
      if (subscriber.patterns.length >= MAX_PATTERNS)
        throw new Error(`a stream takes at most ${MAX_PATTERNS} channels`);
      subscriber.changeChannels((patterns) => [...patterns, pattern], fromStart === true);
    },

    leave(id, text, fromStart) {
      const pattern = channelArgument(text, findPatternFault);
      find(id)?.changeChannels((patterns) => patterns.filter((each) => each !== pattern), fromStart === true);
    },

    send(id, msg) {
      const message = messageFromLua(msg);
      find(id)?.send(message);
    },

    close(id, retry) {
      find(id)?.end("script", { retry: retry === undefined ? undefined : Number(retry) });
    },

    identify(id, name, given) {
      const [subscriber, user] = [find(id), userArgument(name)];
      const info = given === undefined ? subscriber?.identity?.info : encodeJson(given);
      if (info) checked(info, findInfoFault);
      subscriber?.identify({ user, info });
    },

    on: parts.listensTo,

    members: (channel) => control.members(channelArgument(channel, findChannelFault)).then(decodeJson),

    online: (user) => control.isOnline(userArgument(user)),

    disconnect(name, revokes, given) {
      const user = userArgument(name);
      const ms = optional(readDuration, given, '"for"');
      // Once Lua has yielded, since the end of a stream calls the `unsubscribe` hook.
      return endOfTurn().then(async () =>
        BigInt(await control.disconnect(user, revokes ? (ms ?? DEFAULT_REVOCATION_MS) : undefined)),
      );
    },

    erase: (channel) => control.erase(channelArgument(channel, findChannelFault)),

    subscribers(channel) {
      const reached =
        channel === undefined ? [...streams.all()].filter(({ state }) => state === "open") : reachedBy(channel);
      return reached.map(({ id }) => id);
    },

    count: (channel) => BigInt(channel === undefined ? streams.openCount : reachedBy(channel).length),
  });
}
