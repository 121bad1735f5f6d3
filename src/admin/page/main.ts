import { ChannelsPage } from "./channels.ts";
import { Connections } from "./connections.ts";
import { Feed } from "./feed.ts";
import { NodesPage } from "./nodes.ts";
import { Overview } from "./overview.ts";
import { type Page, setUpPages } from "./pages.ts";
import { setUpPublishForm } from "./publish.ts";
import { TailView } from "./tail.ts";
import { UsersPage } from "./users.ts";

const tail = new TailView((pattern) => void feed.follow(pattern));
const overview = new Overview((channel) => tail.start(channel));
const connections = new Connections();
const feed: Feed = new Feed({
  received(event) {
    if ("tail" in event) return tail.show(event.tail);
    overview.show(event.snapshot);
    connections.refresh();
  },
  lost: (reason) => overview.showLoss(reason),
  tailStarted: (pattern) => tail.started(pattern),
  tailRefused: (reason) => tail.stopped(`Cannot tail: ${reason}`, true),
});

setUpPublishForm();
setUpPages(
  new Map<string, Page>([
    ["nodes", new NodesPage()],
    ["users", new UsersPage()],
    ["channel", new ChannelsPage()],
  ]),
);
void feed.follow();
