import { Queue } from "../../base/queue.ts";
import type { Dialect } from "../../sse/dialect.ts";
import type { Publication } from "../publication.ts";

/** Messages of the log that are kept in memory for one stream, oldest first. They count as waiting meanwhile. */
export class Shelf {
  private readonly queue = new Queue<Publication>();
  private size = 0;

  constructor(private readonly dialect: Dialect) {}

  get length(): number {
    return this.queue.length;
  }

  get bytes(): number {
    return this.size;
  }

  get first(): Publication | undefined {
    return this.queue.first;
  }

  put(publication: Publication): void {
    const frame = publication.frameFor(this.dialect);
    publication.keep();
    frame.hold();
    this.size += frame.size;
    this.queue.push(publication);
  }

  removeFirst(): void {
    const publication = this.queue.shift();
    if (!publication) return;
    const frame = publication.frameFor(this.dialect);
    this.size -= frame.size;
    frame.release();
    publication.letGo();
  }

  keepOnly(isWanted: (publication: Publication) => boolean): void {
    for (let left = this.length; left > 0; left--) {
      const publication = this.first as Publication;
      if (isWanted(publication)) this.put(publication);
      this.removeFirst();
    }
  }

  clear(): void {
    while (this.length > 0) this.removeFirst();
  }
}
