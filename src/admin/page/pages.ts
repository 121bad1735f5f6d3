import { byId, say } from "./dom.ts";
import { reasonOf } from "./request.ts";

const REFRESH_MS = 2000;

/** A page that shows one subject, such as a user. */
export interface Page {
  /** Where to say that it could not be loaded. */
  readonly note: HTMLElement;
  /** It is about to show another subject. */
  open?(subject: string): void;
  load(subject: string, signal: AbortSignal): Promise<void>;
}

export function linkTo(page: string, subject: string): string {
  return `#${page}/${encodeURIComponent(subject)}`;
}

function readHash(): [name: string, subject: string] {
  const [name = "", ...rest] = location.hash.slice(1).split("/");
  try {
    return [name, decodeURIComponent(rest.join("/"))];
  } catch {
    return [name, rest.join("/")];
  }
}

async function keepFresh(page: Page, subject: string, signal: AbortSignal): Promise<void> {
  page.open?.(subject);
  while (!signal.aborted) {
    try {
      if (!document.hidden) await page.load(subject, signal);
    } catch (error) {
      if (!signal.aborted) say(page.note, `Not up to date: ${reasonOf(error)}.`, true);
    }
    await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
  }
}

/** Shows the page that the URL's fragment names, or the overview. */
export function setUpPages(pages: Map<string, Page>): void {
  let shown = new AbortController();
  const show = (): void => {
    const [name, subject] = readHash();
    const page = pages.get(name);
    for (const each of document.querySelectorAll<HTMLElement>(".page")) {
      each.hidden = each !== byId(`page-${page ? name : "overview"}`);
    }
    for (const link of document.querySelectorAll("nav a")) {
      link.ariaCurrent = link.getAttribute("href") === `#${page ? name : "overview"}` ? "page" : null;
    }
    shown.abort();
    shown = new AbortController();
    if (page) void keepFresh(page, subject, shown.signal);
  };
  addEventListener("hashchange", show);
  show();
}

/** Makes a form with one field lead to that subject's page. */
export function leadTo(page: string, form: HTMLElement, field: HTMLInputElement): void {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    location.hash = linkTo(page, field.value);
  });
}
