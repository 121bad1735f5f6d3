import type { HeaderRecord } from "./exchange.ts";

export interface CorsConfig {
  corsAllowOrigin: string[];
  corsAllowMethods: string[];
  /** Any, if absent. */
  corsAllowHeaders?: string[];
  corsAllowCredentials: boolean;
  corsMaxAge: number;
}

/** A page may read a response's other headers only if they are named. */
const EXPOSED = "retry-after, www-authenticate";

export class Cors {
  readonly preflightHeaders: HeaderRecord;
  private readonly always: HeaderRecord;
  private readonly origins?: Set<string>;
  private readonly mirrorsHeaders: boolean;

  constructor(config: CorsConfig) {
    const { corsAllowOrigin: origins, corsAllowMethods: methods, corsAllowHeaders: headers = ["*"] } = config;
    // With credentials, a browser takes * for the name of a header.
    this.mirrorsHeaders = config.corsAllowCredentials && headers.includes("*");
    // Browsers send an origin in lower case and without a slash, however the option was typed.
    if (!origins.includes("*")) this.origins = new Set(origins.map((each) => each.toLowerCase().replace(/\/$/, "")));
    this.always = {
      ...(this.origins ? { vary: "origin" } : { "access-control-allow-origin": "*" }),
      ...(config.corsAllowCredentials && { "access-control-allow-credentials": "true" }),
    };
    this.preflightHeaders = {
      "access-control-allow-methods": methods.includes("*") ? "*" : methods.join(",").toUpperCase(),
      ...(this.mirrorsHeaders
        ? { vary: "origin, access-control-request-headers" }
        : // To a browser, * does not cover this one header.
          {
            "access-control-allow-headers": headers.includes("*") ? "*,authorization" : headers.join(",").toLowerCase(),
          }),
      "access-control-max-age": String(Math.floor(config.corsMaxAge / 1000)),
    };
  }

  /** The headers that every response to this request carries. */
  headersFor(request: Request): HeaderRecord {
    const origin = this.origins && request.headers.get("origin");
    if (!origin || !this.origins?.has(origin.toLowerCase())) return this.always;
    const allowed = { ...this.always, "access-control-allow-origin": origin };
    const isMirrored = this.mirrorsHeaders && request.method === "OPTIONS";
    const asked = isMirrored && request.headers.get("access-control-request-headers");
    return asked ? { ...allowed, "access-control-allow-headers": asked } : allowed;
  }

  /** Lets a page read why it was refused, and when to try again. */
  exposeRefusal(request: Request, { headers }: Response): void {
    if (request.headers.has("origin") && headers.has("access-control-allow-origin")) {
      headers.set("access-control-expose-headers", EXPOSED);
    }
  }
}
