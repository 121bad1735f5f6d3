import { expect, test } from "bun:test";
import fc from "fast-check";
import { Frame, Waiting } from "../../src/hub/frame.ts";
import { Outbox } from "../../src/hub/outbox.ts";
import { forAll, range } from "../support/index.ts";

const OUTBOXES = [0, 1, 2, 3];
const step = fc.record({
  action: fc.constantFrom("push", "push", "push", "push again", "pushFirst", "take", "drop", "unshare"),
  on: fc.oneof(fc.constant(OUTBOXES), fc.subarray(OUTBOXES)),
  size: fc.integer({ min: 1, max: 60 }),
});

test("outboxes that share frames behave as separate lists, and give every frame back", () =>
  forAll(
    fc.array(step, { maxLength: 60, size: "max" }),
    (steps) => {
      const waiting = new Waiting();
      const [outboxes, lists] = [OUTBOXES.map(() => new Outbox()), OUTBOXES.map(() => [])];
      const common = new Frame({ comment: ["ok"] }, waiting, "notice");
      const bytesOf = (frames) => frames.reduce((sum, frame) => sum + frame.size, 0);
      for (const [at, { action, on, size }] of steps.entries()) {
        const frame = action === "push again" ? common : new Frame({ data: `${at}`.padEnd(size) }, waiting);
        for (const index of on) {
          const [outbox, list] = [outboxes[index], lists[index]];
          if (action === "take") {
            const fitting = range(list.length).findLast((count) => bytesOf(list.slice(0, count)) <= size * 3) ?? 1;
            const [taken, expected] = [outbox.take(size * 3), list.splice(0, fitting)];
            expect(taken.map((each, place) => each === expected[place])).toEqual(expected.map(() => true));
          } else if (action === "drop") {
            lists[index] = list.filter((each) => each.size > size);
            expect(outbox.drop((each) => each.size <= size)).toBe(list.length - lists[index].length);
          } else if (action === "unshare") outbox.unshare();
          else if (action === "pushFirst") {
            outbox.pushFirst(frame);
            list.unshift(frame);
          } else {
            outbox.push(frame);
            list.push(frame);
          }
          expect([outbox.queued, outbox.queuedBytes]).toEqual([lists[index].length, bytesOf(lists[index])]);
        }
      }
      for (const outbox of outboxes) outbox.unshare();
      expect(waiting.bytes).toBe(bytesOf([...new Set(lists.flat())]));
      for (const outbox of outboxes) outbox.drop(() => true);
      expect(waiting.bytes).toBe(0);
    },
    1000,
  ));
