import type { HeaderRecord } from "./exchange.ts";

export interface CorsConfig {
  corsAllowOrigin: string[];
  corsAllowMethods: string[];
  corsAllowHeaders: string[];
  corsAllowCredentials: boolean;
  corsMaxAge: number;
}

export class Cors {
  readonly preflightHeaders: HeaderRecord;
  private readonly always: HeaderRecord;
  private readonly origins?: Set<string>;

  constructor(config: CorsConfig) {
    const { corsAllowOrigin: origins, corsAllowMethods: methods, corsAllowHeaders: headers } = config;
    // Browsers send an origin in lower case and without a slash, however the option was typed.
    if (!origins.includes("*")) this.origins = new Set(origins.map((each) => each.toLowerCase().replace(/\/$/, "")));
    this.always = {
      ...(this.origins ? { vary: "origin" } : { "access-control-allow-origin": "*" }),
      ...(config.corsAllowCredentials && { "access-control-allow-credentials": "true" }),
    };
    this.preflightHeaders = {
      "access-control-allow-methods": methods.includes("*") ? "*" : methods.join(",").toUpperCase(),
      // To a browser, * does not cover this one header.
      "access-control-allow-headers": headers.includes("*") ? "*,authorization" : headers.join(",").toLowerCase(),
      "access-control-max-age": String(Math.floor(config.corsMaxAge / 1000)),
    };
  }

  /** The headers that every response to this request carries. */
  headersFor(request: Request): HeaderRecord {
    const origin = this.origins && request.headers.get("origin");
    if (!origin || !this.origins?.has(origin.toLowerCase())) return this.always;
    return { ...this.always, "access-control-allow-origin": origin };
  }
}
