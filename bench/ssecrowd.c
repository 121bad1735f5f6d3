// Lets a crowd enter one room on 127.0.0.1 (Linux), and times it. Prints one JSON line.
//
//   ssecrowd port=1983 subs=5000 sub=/sse/room tokens=FILE [watch=0] [limit=60]
//
// watch  goes on until the members that each stream has been told of, by lists and joins, are the whole crowd
#include "generator.h"

enum { CONNECT_BATCH = 200, LINE_START = 63 };

typedef struct {
  int fd, ready, line_length;
  long count;
  char line[LINE_START + 1];
} Conn;

static long subs, ready, complete, events, bytes;

static void read_line(Conn *conn) {
  const char *count = strstr(conn->line, "\"count\":");
  int is_join = !strcmp(conn->line, "event: tinysse:join");
  if (!count && !is_join) return;
  complete -= conn->count == subs;
  conn->count = count ? atol(count + 8) : conn->count + 1;
  complete += conn->count == subs;
  events++;
}

static void read_stream(Conn *conn, const char *at, const char *end) {
  if (!conn->ready && (end - at < 12 || memcmp(at + 9, "200", 3))) die("a subscriber was refused");
  if (!conn->ready) conn->ready = 1, ready++;
  bytes += end - at;
  while (at < end) {
    const char *line_end = memchr(at, '\n', end - at);
    long length = (line_end ? line_end : end) - at, room = LINE_START - conn->line_length;
    if (length > room) length = room;
    memcpy(conn->line + conn->line_length, at, length);
    conn->line[conn->line_length += length] = 0;
    if (!line_end) return;
    read_line(conn);
    conn->line_length = 0, at = line_end + 1;
  }
}

static void poll_once(uint64_t deadline) {
  static char buffer[1 << 18];
  struct epoll_event found[256];
  if (now_us() > deadline) die("the crowd was not complete in time");
  for (int i = 0, count = epoll_wait(epoll_fd, found, 256, 10); i < count; i++) {
    Conn *conn = found[i].data.ptr;
    int length = recv(conn->fd, buffer, sizeof buffer, MSG_DONTWAIT);
    if (length > 0) read_stream(conn, buffer, buffer + length);
    else if (length == 0 || errno != EAGAIN) die("a stream was closed");
  }
}

int main(int argc, char **argv) {
  argc_ = argc, argv_ = argv;
  port = atoi(option("port", "1983")), subs = atol(option("subs", "5000"));
  epoll_fd = epoll_create1(0);
  Conn *conns = calloc(subs, sizeof *conns);
  uint64_t start = now_us(), deadline = start + atol(option("limit", "60")) * 1000000ull;
  for (long i = 0; i < subs; i++) {
    conns[i].fd = dial(&conns[i]);
    dprintf(conns[i].fd, "GET %s HTTP/1.1\r\nHost: 127.0.0.1\r\n%s\r\n", with_channel(option("sub", "/sse"), i),
            next_credentials());
    while (i + 1 - ready > (i + 1 == subs ? 0 : CONNECT_BATCH)) poll_once(deadline);
  }
  while (atoi(option("watch", "0")) && complete < subs) poll_once(deadline);
  printf("{\"seconds\":%.3f,\"events\":%ld,\"megabytes\":%.1f}\n", (now_us() - start) / 1e6, events, bytes / 1e6);
}
