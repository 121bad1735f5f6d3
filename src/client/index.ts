export * from "./publish.ts";
export * from "./refused-error.ts";
export * from "./subscribe.ts";
export * from "./types.ts";
