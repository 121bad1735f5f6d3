/** What waits for any stream, each thing counted once however many wait for it. */
export class Waiting {
  private messageCount = 0;
  private frameBytes = 0;
  private socketBytes = 0;

  get messages(): number {
    return this.messageCount;
  }

  get bytes(): number {
    return this.frameBytes;
  }

  /** The writes that full sockets have yet to finish. They can no longer be dropped. */
  get bytesInSockets(): number {
    return this.socketBytes;
  }

  countMessages(change: number): void {
    this.messageCount += change;
  }

  countBytes(change: number): void {
    this.frameBytes += change;
  }

  countBytesInSockets(change: number): void {
    this.socketBytes += change;
  }
}
