// The nginx configuration that tinysse is compared with.
import { existsSync } from "node:fs";
import type { Scratch } from "./cases.ts";
import { openFileLimit } from "./machine.ts";

const MODULE = "/usr/lib/nginx/modules/ngx_nchan_module.so";

export function requireNchanModule(): void {
  if (!existsSync(MODULE))
    throw new Error(`${MODULE} is missing; on Debian or Ubuntu: apt-get install libnginx-mod-nchan`);
}

export function nchanConfig(port: number, { dir, redisUrl }: Scratch, history: number): string {
  const tempPaths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path "${dir}";`);
  return `
load_module ${MODULE};
daemon off;
# The one worker is the process that was started, so its memory is the one measured.
master_process off;
pid "${dir}/nginx.pid";
error_log stderr error;

events {
  worker_connections ${openFileLimit()};
  multi_accept on;
}

http {
  access_log off;
  server_tokens off;
  tcp_nodelay on;
  # A publisher keeps its connection, and its body stays in memory.
  keepalive_requests 1000000000;
  client_body_buffer_size 64k;
  ${tempPaths.join("\n  ")}
  ${redisUrl && `upstream store { nchan_redis_server ${redisUrl}; }`}

  server {
    listen 127.0.0.1:${port} backlog=4096;

    location /sse {
      nchan_publisher http;
      nchan_subscriber eventsource;
      # Each path is a channel; the query is no part of it.
      nchan_channel_id $uri;
      nchan_subscriber_first_message newest;
      nchan_message_buffer_length ${history};
      ${redisUrl && "nchan_redis_pass store;"}
    }
  }
}
`;
}
