import type { Environment } from "minijinja-js/dist/web/minijinja_js.js";
import { describeError, InvalidInput } from "../../../base/errors.ts";
import { percentEncode } from "../url/form.ts";
import { readTemplate } from "./directory.ts";
import { createEnvironment, freeEnvironment, guarded, isAlive } from "./engine.ts";
import { ANNOUNCE_FILTER, engineName, restoreNames, rewrite, type Settings } from "./source.ts";
import { type TemplateMap, toBytes, toText } from "./values.ts";

/** --script-timeout cannot interrupt a render, so this ends one that would hold the server up. */
const MAX_STEPS = 20_000_000;
const MAX_CACHED_FILES = 1000;
const UNNAMED = "<string>";
const FAILED_INCLUDE = /^could not render include: error in "(.*)" \(in /;

/** A set of templates. It keeps their sources, so that it outlives a restart of the engine. */
export class Library {
  private readonly added = new Map<string, string>();
  private readonly files = new Map<string, string>();
  /** The names that the current render asked for and that are not loaded; each list holds alternatives. */
  private readonly wanted = new Map<string, string[]>();
  private current: Environment | undefined;

  constructor(private readonly settings: Settings) {}

  add(name: string, source: string): void {
    this.added.set(name, this.compile(name, source));
    this.files.delete(name);
  }

  remove(name: string): void {
    this.added.delete(name);
    this.files.delete(name);
    if (isAlive(this.current)) this.current.removeTemplate(engineName(name));
  }

  clear(): void {
    this.added.clear();
    this.files.clear();
    this.free();
  }

  free(): void {
    freeEnvironment(this.current);
  }

  render(name: string, context: TemplateMap): string {
    if (this.files.size > MAX_CACHED_FILES) for (const file of this.files.keys()) this.remove(file);
    this.loadFirst([name]);
    return this.renderLoading(context, (environment) => environment.renderTemplate(engineName(name), context));
  }

  renderSource(source: string, context: TemplateMap): string {
    const rewritten = rewrite(source, this.settings);
    return this.blamingSource(UNNAMED, source, () =>
      this.renderLoading(context, (environment) => environment.renderNamedStr(UNNAMED, rewritten, context)),
    );
  }

  /** Nothing can be added during a render, so one that asked for new files is done again once they are loaded. */
  private renderLoading(context: TemplateMap, render: (environment: Environment) => string): string {
    for (;;) {
      this.wanted.clear();
      let output: string;
      try {
        output = guarded(() => render(this.environment()));
      } catch (error) {
        if (this.loadWanted()) continue;
        throw new InvalidInput(restoreNames(this.explain(describeError(error), context)));
      }
      if (!this.loadWanted()) return output;
    }
  }

  /** minijinja-js drops the cause of an error in an included template. Rendering that one alone mostly shows it. */
  private explain(message: string, context: TemplateMap, seen: string[] = []): string {
    const name = FAILED_INCLUDE.exec(message)?.[1];
    if (name === undefined) return message;
    if (seen.includes(name)) return `${message}; the recursion may be endless`;
    try {
      guarded(() => this.environment().renderTemplate(name, context));
      return message;
    } catch (error) {
      return `${message}; rendered alone: ${this.explain(describeError(error), context, [...seen, name])}`;
    }
  }

  private loadWanted(): boolean {
    return [...this.wanted.values()].filter((names) => this.loadFirst(names)).length > 0;
  }

  /** Makes sure that the first of the names that exists is loaded. Tells whether that took a new file. */
  private loadFirst(names: string[]): boolean {
    const { directory } = this.settings;
    if (directory === undefined) return false;
    for (const name of names) {
      if (this.has(name)) return false;
      const bytes = readTemplate(directory, name);
      if (!bytes) continue;
      this.files.set(name, this.compile(name, toText(bytes, name)));
      return true;
    }
    return false;
  }

  private has(name: string): boolean {
    return this.added.has(name) || this.files.has(name);
  }

  private compile(name: string, source: string): string {
    const rewritten = rewrite(source, this.settings);
    this.blamingSource(name, source, () => guarded(() => this.environment().addTemplate(engineName(name), rewritten)));
    return rewritten;
  }

  /** Reports a syntax error as it is in the author's source, not in the rewritten one. */
  private blamingSource<T>(name: string, source: string, action: () => T): T {
    try {
      return action();
    } catch (error) {
      const scratch = createEnvironment();
      try {
        guarded(() => scratch.addTemplate(name, source));
      } finally {
        freeEnvironment(scratch);
      }
      throw error;
    }
  }

  private environment(): Environment {
    if (isAlive(this.current)) return this.current;
    const environment = createEnvironment();
    environment.trimBlocks = this.settings.trimBlocks;
    environment.lstripBlocks = this.settings.lstripBlocks;
    environment.fuel = MAX_STEPS;
    // A filter must not throw: the engine would panic.
    environment.addFilter(ANNOUNCE_FILTER, (value: unknown) => {
      const names = [value].flat().filter((name) => typeof name === "string");
      if (!this.has(names[0] ?? "")) this.wanted.set(names.join("\0"), names);
      return Array.isArray(value) ? names.map(engineName) : names.map(engineName)[0];
    });
    environment.addFilter("urlencode", urlencode);
    for (const [name, source] of [...this.files, ...this.added]) environment.addTemplate(engineName(name), source);
    this.current = environment;
    return environment;
  }
}

/** The filter of that name, which minijinja-js is built without. */
function urlencode(value: unknown): string {
  if (value instanceof Map) {
    const pairs = [...value].filter(([, item]) => item !== undefined && item !== null);
    return pairs.map(([key, item]) => `${urlencode(String(key))}=${urlencode(String(item))}`).join("&");
  }
  return percentEncode(Buffer.from(toBytes(String(value ?? ""))), /[^\w./-]/g);
}
