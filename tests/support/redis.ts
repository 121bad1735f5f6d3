import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { createClient } from "redis";
import { cleanUp, tempFolder } from "./cleanup.ts";
import { freePort } from "./ports.ts";
import { until } from "./until.ts";

export const DURABLE = ["--appendonly", "yes", "--appendfsync", "always"];

/** A redis-server on loopback that lasts for the current test. It keeps its port and folder across restarts. */
export class Redis {
  readonly port = freePort();
  readonly folder = tempFolder();
  readonly url = `redis://127.0.0.1:${this.port}`;
  private child?: ChildProcess;

  constructor(private readonly args: string[] = []) {
    cleanUp(() => this.kill());
  }

  async start(args = this.args): Promise<this> {
    const saving = args.includes("--sentinel") ? [] : ["--save", "", "--repl-diskless-sync-delay", "0"];
    const child = spawn("redis-server", [...args, "--bind", "127.0.0.1", "--port", `${this.port}`, ...saving], {
      cwd: this.folder,
    });
    this.child = child;
    let output = "";
    child.stdout.on("data", (text) => {
      output += text;
    });
    await until(
      () => /Ready to accept|Sentinel ID/.test(output),
      () => `Redis to start:\n${output}`,
    );
    return this;
  }

  signal(signal: NodeJS.Signals): void {
    this.child?.kill(signal);
  }

  async kill(): Promise<void> {
    const { child } = this;
    this.child = undefined;
    if (child?.kill("SIGKILL")) await once(child, "exit");
  }

  async command(...words: string[]) {
    const client = await createClient({ url: this.url, RESP: 2, socket: { reconnectStrategy: false } }).connect();
    try {
      return await client.sendCommand(words);
    } finally {
      client.destroy();
    }
  }

  /** The number that follows a text in INFO, or 0. */
  async statistic(label: string): Promise<number> {
    return Number.parseInt((await this.command("INFO", "everything")).split(`\n${label}`)[1] ?? "0", 10);
  }
}

/** A master and its replica under one sentinel. */
export class SentinelGroup {
  master = new Redis();
  private replica = new Redis();
  private readonly sentinel = new Redis(["sentinel.conf", "--sentinel"]);
  /** The first sentinel is not there, as happens. */
  readonly url = `redis+sentinel://127.0.0.1:${freePort()},127.0.0.1:${this.sentinel.port}/main`;

  async start(): Promise<this> {
    await this.master.start();
    await this.startReplica();
    const settings = [
      `monitor main 127.0.0.1 ${this.master.port} 1`,
      // Much less, and a busy machine would cause failovers that no test asked for.
      "down-after-milliseconds main 1500",
      "failover-timeout main 1000",
    ];
    writeFileSync(join(this.sentinel.folder, "sentinel.conf"), settings.map((line) => `sentinel ${line}\n`).join(""));
    await this.sentinel.start();
    // By default it would take ten seconds to notice that a replica is back.
    await this.sentinel.command("SENTINEL", "DEBUG", "info-period", "500");
    return this;
  }

  /** Cuts the replica off, lets `meanwhile` write to the master alone, and then has the replica take over. */
  async failOver(meanwhile: () => Promise<unknown>): Promise<void> {
    let replicas = "";
    await until(
      async () => {
        replicas = String(await this.sentinel.command("SENTINEL", "REPLICAS", "main"));
        return replicas.includes("master-link-status,ok");
      },
      () => `the sentinel to see a working replica in: ${replicas}`,
    );
    await this.master.command("ACL", "SETUSER", "default", "-psync", "-sync");
    await this.master.command("CLIENT", "KILL", "TYPE", "replica");
    await meanwhile();
    await this.master.kill();
    [this.master, this.replica] = [this.replica, this.master];
    await until(
      async () =>
        (await this.sentinel.command("SENTINEL", "GET-MASTER-ADDR-BY-NAME", "main"))[1] === `${this.master.port}`,
    );
    await this.startReplica();
  }

  private async startReplica(): Promise<void> {
    await this.replica.start(["--replicaof", "127.0.0.1", `${this.master.port}`]);
    await until(async () => (await this.replica.command("INFO", "replication")).includes("master_link_status:up"));
  }
}
