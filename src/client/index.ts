export * from "./history.ts";
export * from "./members.ts";
export * from "./pipe.ts";
export * from "./publish.ts";
export * from "./refused-error.ts";
export * from "./subscribe.ts";
export * from "./types.ts";
