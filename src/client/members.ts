import { addParameter, prepareTarget } from "./request.ts";
import { subscribe } from "./subscribe.ts";
import type { Member, MemberList, ServerEvent, SubscribeOptions } from "./types.ts";

/** Keeps member lists from the events of a stream that was opened with `?presence`. */
export class MemberLists<Info = unknown> {
  private readonly lists = new Map<string, MemberList<Info>>();

  get(channel: string): MemberList<Info> | undefined {
    return this.lists.get(channel);
  }

  /** Gives the channel's new list if the event is about members. A list that was given is never changed. */
  apply({ event, data }: Pick<ServerEvent, "event" | "data">): MemberList<Info> | undefined {
    if (!/^tinysse:(members|join|leave)$/.test(event)) return undefined;
    const list =
      event === "tinysse:members" ? JSON.parse(data) : this.changed(event === "tinysse:join", JSON.parse(data));
    if (list.count > 0) this.lists.set(list.channel, list);
    else this.lists.delete(list.channel);
    return list;
  }

  /** Forgets every list, and gives each as an empty one. For a new connection, which tells only of occupied channels. */
  clear(): MemberList<Info>[] {
    const emptied = [...this.lists.keys()].map((channel) => ({ channel, count: 0, members: [] }));
    this.lists.clear();
    return emptied;
  }

  private changed(isJoin: boolean, { channel, ...member }: Member<Info> & { channel: string }): MemberList<Info> {
    const { count = 0, members = [] } = this.lists.get(channel) ?? {};
    const others = members.filter(({ user }) => user !== member.user);
    return { channel, count: count + (isJoin ? 1 : -1), members: isJoin ? [...others, member] : others };
  }
}

/** A channel's member list each time that it changes, across reconnects. The options are those of `subscribe`. */
export async function* members<Info = unknown>(
  address: string | URL,
  options: SubscribeOptions = {},
): AsyncGenerator<MemberList<Info>, void> {
  const { url, headers } = prepareTarget(address, options);
  addParameter(url, "presence");
  const lists = new MemberLists<Info>();
  let isNew = false;
  const onOpen = (): void => {
    isNew = url.pathname.includes("*");
    options.onOpen?.();
  };
  for await (const event of subscribe(url, { ...options, headers, onOpen })) {
    // Under a pattern, a channel that emptied between two connections is not mentioned again.
    if (isNew) yield* lists.clear();
    isNew = false;
    const list = lists.apply(event);
    if (list) yield list;
  }
}
