import type { Dialect } from "../../sse/dialect.ts";
import { Frame, type Source } from "../output/frame.ts";
import type { Waiting } from "../output/waiting.ts";
import type { Publication } from "../publication.ts";

/** Stored messages that follow each other in a replay. Streams that missed the same ones share it. */
export class Page implements Source {
  readonly isStored = true;
  private keepers = 0;
  private readers = 0;
  private joined?: { dialect: Dialect; frame: Frame };

  /** `size` is about what its messages take on a stream. */
  constructor(
    readonly publications: readonly Publication[],
    readonly size: number,
    private readonly waiting: Waiting,
  ) {}

  get messages(): number {
    return this.publications.length;
  }

  /** All its messages as one frame, for a stream that needs no verdicts. */
  frameFor(dialect: Dialect): Frame {
    if (this.joined?.dialect !== dialect) {
      const frames = this.publications.map((publication) => publication.frameFor(dialect));
      const text = frames.map((frame) => frame.content).join("");
      this.joined = { dialect, frame: new Frame(text, frames.at(-1)?.id, this, this.waiting) };
    }
    return this.joined.frame;
  }

  /** Keeps its messages fit for the `message` hook, until `letGo`. */
  keep(): void {
    if (this.keepers++ === 0) for (const publication of this.publications) publication.keep();
  }

  letGo(): void {
    if (--this.keepers === 0) for (const publication of this.publications) publication.letGo();
  }

  /** Like `keep`, for a stream that waits to get it. Until `close`, it counts toward --max-buffer-size. */
  open(): void {
    this.keep();
    if (this.readers++ === 0) this.waiting.countBytes(this.size);
  }

  close(): void {
    if (--this.readers === 0) this.waiting.countBytes(-this.size);
    this.letGo();
  }

  hold(): void {
    this.waiting.countMessages(this.messages);
  }

  release(): void {
    this.waiting.countMessages(-this.messages);
  }
}
