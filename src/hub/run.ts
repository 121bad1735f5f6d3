import type { Frame } from "./frame.ts";

/**
 * A list of frames that queues share. Those that were written at the same time and have got the same frames since each
 * hold the first so many of one run, so a delivery allocates nothing. It only grows while it is shared.
 */
export class Run {
  readonly frames: Frame[] = [];
  private holders = 1;

  /** A hold on a run that begins with this frame. */
  static startingWith(frame: Frame): Run {
    if (frame.opens) {
      frame.opens.holders++;
    } else {
      frame.opens = new Run();
      frame.opens.append(frame);
    }
    return frame.opens;
  }

  append(frame: Frame): void {
    frame.hold();
    this.frames.push(frame);
  }

  release(): void {
    if (--this.holders > 0) return;
    (this.frames[0] as Frame).opens = undefined;
    for (const frame of this.frames) frame.release();
  }
}
