import { within } from "../../../base/async.ts";
import { describeError } from "../../../base/errors.ts";
import { log } from "../../../base/log.ts";
import type { Answers, PeerListener } from "../../peers.ts";
import { unavailable } from "../errors.ts";
import type { SignalListener } from "../follower.ts";
import type { Link } from "../link.ts";
import type { Registration } from "../registration.ts";

const PATIENCE_MS = 3000;
/** So often, it checks whether the nodes that are silent have left. */
const ROLL_CALL_MS = 250;

/** Asks all nodes through the feed, and answers for this one. */
export class Questions implements SignalListener {
  private readonly open = new Map<string, (node: string, answer: string) => void>();
  private count = 0;

  constructor(
    private readonly link: Link,
    private readonly registration: Registration,
    private readonly listener: PeerListener,
  ) {}

  async ask<T>(question: unknown[], isEnough?: (answer: T) => boolean): Promise<Answers<T>> {
    const { registration } = this;
    const session = await this.link.awaitSession();
    await registration.othersRejoined();
    const [number, answers] = [String(++this.count), new Map<string, T>()];
    let next = Promise.withResolvers<void>();
    this.open.set(number, (node, answer) => {
      answers.set(node, JSON.parse(answer));
      next.resolve();
    });
    try {
      let live = await registration.take<string[]>("ask", number, JSON.stringify(question));
      const [asked, deadline] = [[...new Set([registration.name, ...live])], performance.now() + PATIENCE_MS];
      while (session.isOpen) {
        const silent = asked.filter(
          (node) => !answers.has(node) && (node === registration.name || live.includes(node)),
        );
        const isDone = silent.length === 0 || (isEnough && answers.values().some(isEnough));
        if (isDone || performance.now() > deadline) return { answers, silent };
        next = Promise.withResolvers();
        if (!(await within(ROLL_CALL_MS, next.promise))) live = await registration.take("live");
      }
      throw unavailable(await session.ended);
    } finally {
      this.open.delete(number);
    }
  }

  heard([kind, from = "", ...rest]: string[]): void {
    if (kind === "ask") this.answer(from, ...(rest as [string, string]));
    if (kind !== "answer") return;
    const [asker, number = "", answer = ""] = rest;
    if (asker === this.registration.name) this.open.get(number)?.(from, answer);
  }

  private answer(asker: string, number: string, question: string): void {
    try {
      const answer = this.listener.asked(JSON.parse(question));
      this.registration.tell("answer", asker, number, JSON.stringify(answer ?? null));
    } catch (error) {
      log.error(`A question from node ${asker} could not be answered: ${describeError(error)}`);
    }
  }
}
