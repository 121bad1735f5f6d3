import type { MaybePromise } from "../base/async.ts";
import { describeError, Failure } from "../base/errors.ts";
import type { TlsFiles } from "./tls.ts";

export interface ListenAddress {
  host: string;
  port: number;
}

export type HttpServer = Bun.Server<undefined>;
export type Handler = (request: Request, server: HttpServer) => MaybePromise<Response>;

/** How long a connection other than a stream may be silent. */
export const IDLE_TIMEOUT_SECONDS = 10;

export function formatAddress({ host, port }: ListenAddress): string {
  return `${host.includes(":") ? `[${host}]` : host}:${port}`;
}

export interface Transport {
  tls?: TlsFiles;
  reusePort?: boolean;
}

export class ListenFailure extends Failure {
  readonly isAddressAbsent: boolean;

  constructor(address: ListenAddress, error: unknown) {
    const { code = "" } = error as NodeJS.ErrnoException;
    const isAbsent = code === "EADDRNOTAVAIL" || code === "EAFNOSUPPORT";
    const other = code === "EADDRINUSE" ? "the port is in use" : describeError(error);
    super(
      `cannot listen on ${formatAddress(address)}: ${isAbsent ? "the address is not one of this machine's" : other}`,
    );
    this.isAddressAbsent = isAbsent;
  }
}

export function listen(address: ListenAddress, fetch: Handler, { tls, reusePort = false }: Transport = {}): HttpServer {
  try {
    return Bun.serve({
      hostname: address.host,
      port: address.port,
      reusePort,
      ...(tls && { tls, http2: true }),
      development: false,
      idleTimeout: IDLE_TIMEOUT_SECONDS,
      // The routes enforce the limit, since Bun's own refusal has neither a reason nor CORS headers.
      maxRequestBodySize: Number.MAX_SAFE_INTEGER,
      fetch,
    });
  } catch (error) {
    throw new ListenFailure(address, error);
  }
}
