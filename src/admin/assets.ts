// The dashboard's files. Imported as text, they are found alike in a checkout, an npm install and the binary.
// `?source` keeps tsc from checking the browser's modules against the server's types.
import uplotScript from "uplot/dist/uPlot.iife.min.js" with { type: "text" };
import uplotStyle from "uplot/dist/uPlot.min.css" with { type: "text" };
import channels from "./page/channels.ts?source" with { type: "text" };
import connections from "./page/connections.ts?source" with { type: "text" };
import controls from "./page/controls.css" with { type: "text" };
import dom from "./page/dom.ts?source" with { type: "text" };
import feed from "./page/feed.ts?source" with { type: "text" };
import format from "./page/format.ts?source" with { type: "text" };
import icon from "./page/icon.svg" with { type: "text" };
import html from "./page/index.html" with { type: "text" };
import main from "./page/main.ts?source" with { type: "text" };
import nodes from "./page/nodes.ts?source" with { type: "text" };
import overview from "./page/overview.ts?source" with { type: "text" };
import pages from "./page/pages.ts?source" with { type: "text" };
import plot from "./page/plot.ts?source" with { type: "text" };
import publish from "./page/publish.ts?source" with { type: "text" };
import request from "./page/request.ts?source" with { type: "text" };
import style from "./page/style.css" with { type: "text" };
import tail from "./page/tail.ts?source" with { type: "text" };
import users from "./page/users.ts?source" with { type: "text" };

export interface Asset {
  type: string;
  text: string;
}

const SCRIPT_TYPE = "text/javascript; charset=utf-8";
const STYLE_TYPE = "text/css; charset=utf-8";

const MODULES = new Map(
  Object.entries({
    channels,
    connections,
    dom,
    feed,
    format,
    main,
    nodes,
    overview,
    pages,
    plot,
    publish,
    request,
    tail,
    users,
  }).map(([name, source]) => [`/page/${name}.ts`, source]),
);

const assets = new Map<string, Asset>([
  ["/", { type: "text/html; charset=utf-8", text: html }],
  ["/page/icon.svg", { type: "image/svg+xml", text: icon }],
  ["/page/style.css", { type: STYLE_TYPE, text: style }],
  ["/page/controls.css", { type: STYLE_TYPE, text: controls }],
  ["/page/uplot.css", { type: STYLE_TYPE, text: uplotStyle }],
  ["/page/uplot.js", { type: SCRIPT_TYPE, text: uplotScript }],
]);

/** A module loses its types when it is first asked for, so the page needs no build step. */
export function findAsset(path: string): Asset | undefined {
  const source = MODULES.get(path);
  if (source !== undefined && !assets.has(path)) {
    const text = new Bun.Transpiler({ loader: "ts", target: "browser" }).transformSync(source);
    assets.set(path, { type: SCRIPT_TYPE, text });
  }
  return assets.get(path);
}
