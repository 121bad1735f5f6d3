import { describeError } from "../base/errors.ts";
import { log } from "../base/log.ts";
import { SourceFiles } from "../script/hooks/watch.ts";
import type { Listener } from "./listener.ts";
import { readTls, type TlsConfig, type TlsFiles } from "./tls.ts";

/** The certificate in use, which follows its files. */
export class Certificate {
  private readonly files = new SourceFiles();
  private current?: TlsFiles;
  private listener?: Listener;
  private stopWatching?: () => void;

  constructor(private readonly config: TlsConfig) {
    for (const path of [config.tlsCert, config.tlsKey]) if (path !== undefined) this.files.note(path);
    this.current = readTls(config);
  }

  get tls(): TlsFiles | undefined {
    return this.current;
  }

  keepCurrent(listener: Listener): void {
    this.listener = listener;
    this.stopWatching = this.files.watch(() => this.reload());
  }

  reload(): void {
    if (!this.listener) return;
    this.files.acceptAll();
    try {
      const next = readTls(this.config, { refuseExpired: true });
      if (!next || Bun.deepEquals(next, this.current)) return log.info("The certificate has not changed");
      this.listener.useTls(next);
      this.current = next;
      log.info("Reloaded the certificate");
    } catch (error) {
      log.error(`The old certificate stays in use: ${describeError(error)}`);
    }
  }

  stop(): void {
    this.stopWatching?.();
    this.listener = undefined;
  }
}
