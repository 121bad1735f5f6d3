import { InvalidInput } from "../../base/errors.ts";
import { findFault, type Message } from "../../sse/message.ts";
import { optional, textArgument } from "../library/arguments.ts";
import type { HostValue, LuaTable, LuaValue } from "../vm/values.ts";

/** Takes a table from `messages.snapshot` in Lua, which has checked its types, and checks its content. */
export function messageFromLua(value: LuaValue): Message {
  const table = value as LuaTable;
  const comment = table.get("comment") as LuaTable | undefined;
  const retry = table.get("retry");
  const message: Message = {
    channel: optional(textArgument, table.get("channel"), "msg.channel") || undefined,
    id: optional(textArgument, table.get("id"), "msg.id"),
    event: optional(textArgument, table.get("event"), "msg.event"),
    data: optional(textArgument, table.get("data"), "msg.data"),
    comment: comment?.list.map((line) => textArgument(line, "msg.comment")),
    retry: retry === undefined ? undefined : Number(retry),
  };
  const topics = (table.get("topics") as LuaTable | undefined)?.list.map((topic) => textArgument(topic, "a topic"));
  if (topics) message.update = { topics, isPrivate: table.get("private") === true };
  const fault = findFault(message);
  if (fault) throw new InvalidInput(fault);
  return message;
}

export function messageToLua({ channel, id, event, data, comment, retry, update }: Message): HostValue {
  const fields = { id, event, data, comment, retry: retry === undefined ? undefined : BigInt(retry) };
  return update ? { topics: update.topics, private: update.isPrivate, ...fields } : { channel, ...fields };
}
