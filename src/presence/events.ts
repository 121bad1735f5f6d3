// The wire form of members. A member's info is JSON already, and is passed on as it is.
import { RESERVED_EVENT_PREFIX } from "../sse/message.ts";
import { encodeMessage } from "../sse/wire.ts";
import type { Change, Member } from "../store/peers.ts";
import type { Room } from "./rooms.ts";

export const MAX_LISTED = 1000;

function fieldsOf(user: string, info: string | undefined): string {
  return `"user":${JSON.stringify(user)}${info === undefined ? "" : `,"info":${info}`}`;
}

/** Up to `most` members as a JSON array: those of `including` that are in the room, and those who came first. */
export function spellMembers(room: Room, most: number, including: Iterable<string> = []): string {
  const listed = new Set(room.size > most ? [...including].filter((user) => room.has(user)) : []);
  for (const user of room.keys()) {
    if (listed.size >= most) break;
    listed.add(user);
  }
  return `[${[...listed].map((user) => `{${fieldsOf(user, room.get(user))}}`).join(",")}]`;
}

export function spellList(channel: string, room: Room, including?: Iterable<string>): string {
  const members = spellMembers(room, MAX_LISTED, including);
  return `{"channel":${JSON.stringify(channel)},"count":${room.size},"members":${members}}`;
}

export function listEvent(channel: string, room: Room, including: Iterable<string>): string {
  return encodeMessage({ event: `${RESERVED_EVENT_PREFIX}members`, data: spellList(channel, room, including) });
}

export function changeEvent(change: Change, { channel, user, info }: Member): string {
  const data = `{"channel":${JSON.stringify(channel)},${fieldsOf(user, change === "join" ? info : undefined)}}`;
  return encodeMessage({ event: RESERVED_EVENT_PREFIX + change, data });
}
