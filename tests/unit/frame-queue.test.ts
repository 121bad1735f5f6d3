import { expect, test } from "bun:test";
import fc from "fast-check";
import { Frame } from "../../src/hub/output/frame.ts";
import { FrameQueue } from "../../src/hub/output/frame-queue.ts";
import { Waiting } from "../../src/hub/output/waiting.ts";
import { forAll, range } from "../support/index.ts";

const QUEUES = [0, 1, 2, 3];
const step = fc.record({
  action: fc.constantFrom("push", "push", "push", "push again", "take", "drop", "unshare"),
  on: fc.oneof(fc.constant(QUEUES), fc.subarray(QUEUES)),
  size: fc.integer({ min: 1, max: 60 }),
});

test("queues that share frames behave as separate lists, and give every frame back", () =>
  forAll(
    fc.array(step, { maxLength: 60, size: "max" }),
    (steps) => {
      const waiting = new Waiting();
      const [queues, lists] = [QUEUES.map(() => new FrameQueue()), QUEUES.map(() => [])];
      const common = new Frame(": ok", undefined, "notice", waiting);
      const bytesOf = (frames) => frames.reduce((sum, frame) => sum + frame.size, 0);
      for (const [at, { action, on, size }] of steps.entries()) {
        const frame = action === "push again" ? common : new Frame(`${at}`.padEnd(size), undefined, "direct", waiting);
        for (const index of on) {
          const [queue, list] = [queues[index], lists[index]];
          if (action === "take") {
            const fitting = range(list.length).findLast((count) => bytesOf(list.slice(0, count)) <= size * 3) ?? 1;
            const [taken, expected] = [queue.take(size * 3), list.splice(0, fitting)];
            expect(taken.map((each, place) => each === expected[place])).toEqual(expected.map(() => true));
          } else if (action === "drop") {
            lists[index] = list.filter((each) => each.size > size);
            expect(queue.drop((each) => each.size <= size)).toBe(list.length - lists[index].length);
          } else if (action === "unshare") queue.unshare();
          else {
            queue.push(frame);
            list.push(frame);
          }
          expect([queue.length, queue.bytes]).toEqual([lists[index].length, bytesOf(lists[index])]);
        }
      }
      for (const queue of queues) queue.unshare();
      expect(waiting.bytes).toBe(bytesOf([...new Set(lists.flat())]));
      for (const queue of queues) queue.drop(() => true);
      expect(waiting.bytes).toBe(0);
    },
    1000,
  ));
