// Connects many SSE clients at once and times until each has its messages (Linux). Prints one JSON line.
// Build: cc -O2 -o ssestorm ssestorm.c
//
//   ssestorm port=1983 subs=2000 each=200 sub=/sse/news [id=LAST_EVENT_ID] [batches=FILE] [pid=SERVER_PID] [limit=30]
//
// each     messages that each client must get
// sub      a '#' is replaced by the client's number, from 1, and its messages are then its own
// id       the clients resume from it
// batches  a JSON batch on each line. All are published side by side once every client is connected.
// limit    seconds after which the run stops, whatever is missing
//
// A message holds one '~' and nine digits: six for its owner (0 if it is for all) and three for its place, from 1.
// Any other than the one that a client is due counts as wrong.
//
// Meanwhile a bystander publishes every 10 ms to a stream of its own. It has waited until it has both the reply and the message.
#include "generator.h"

enum {
  STAMP_DIGITS = 9,
  // More would overflow the listen queue, and the run would time the kernel's one-second retry.
  MAX_UNGREETED = 400,
  MAX_BATCHES = 100,
  MAX_REPLY = 1 << 16,
  BYSTANDER_PAUSE_US = 10000,
  WATCH_FOR_REPEATS_US = 100000,
};

typedef enum { HEAD, CHUNK_SIZE, CHUNK } Part;

typedef struct {
  int fd;
  // A publisher's:
  char *reply;
  int reply_length, is_waiting;
  // A subscriber's:
  Part part;
  int line_length, digits_left;
  long chunk_left, stamp, owner, received;
} Conn;

static long each, greeted, served, wrong, closed, refused, bystander_sent, bystander_refused;
static uint64_t sent_at, worst_reply_us, worst_wait_us;
static Conn bystander, bystander_stream;

static void subscribe(Conn *conn, const char *path, const char *id) {
  conn->fd = dial(conn);
  dprintf(conn->fd, "GET %s HTTP/1.1\r\nHost: 127.0.0.1\r\nAccept: text/event-stream\r\n%s%s%s\r\n", path,
          *id ? "Last-Event-ID: " : "", id, *id ? "\r\n" : "");
}

static void open_publisher(Conn *conn) {
  conn->fd = dial(conn);
  conn->reply = malloc(MAX_REPLY);
}

static void publish(Conn *conn, const char *json) {
  char *request;
  int length = asprintf(&request,
                        "POST /sse HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Type: application/json\r\n"
                        "Content-Length: %zu\r\n\r\n%s",
                        strlen(json), json);
  if (send(conn->fd, request, length, MSG_NOSIGNAL) != length) die("publish");
  free(request);
  conn->is_waiting = 1;
}

static void count_message(Conn *conn) {
  if (conn == &bystander_stream) conn->received++;
  else if (conn->stamp != conn->owner * 1000 + conn->received + 1) wrong++;
  else if (++conn->received == each) served++;
}

static void read_events(Conn *conn, const char *at, const char *end) {
  while (at < end) {
    if (conn->digits_left) {
      conn->stamp = conn->stamp * 10 + (*at++ - '0');
      if (!--conn->digits_left) count_message(conn);
    } else if ((at = memchr(at, '~', end - at))) at++, conn->digits_left = STAMP_DIGITS, conn->stamp = 0;
    else return;
  }
}

// Takes off the head and the chunked framing, which could split a stamp.
static void read_stream(Conn *conn, const char *at, const char *end) {
  while (at < end) {
    if (conn->part == CHUNK) {
      long length = end - at < conn->chunk_left ? end - at : conn->chunk_left;
      read_events(conn, at, at + length);
      at += length;
      if (!(conn->chunk_left -= length)) conn->part = CHUNK_SIZE;
      continue;
    }
    char byte = *at++;
    if (byte == '\r') continue;
    if (conn->part == CHUNK_SIZE) {
      if (byte != '\n') conn->chunk_left = conn->chunk_left * 16 + (byte <= '9' ? byte - '0' : (byte | 32) - 'a' + 10);
      else if (conn->chunk_left) conn->part = CHUNK;
    } else if (byte != '\n') conn->line_length++;
    else if (conn->line_length) conn->line_length = 0;
    else conn->part = CHUNK_SIZE, greeted++;
  }
}

static void read_reply(Conn *conn, const char *bytes, int length) {
  if (conn->reply_length + length >= MAX_REPLY) die("a publish reply is too long");
  memcpy(conn->reply + conn->reply_length, bytes, length);
  conn->reply[conn->reply_length += length] = 0;
  int status = status_of(conn->reply, conn->reply_length);
  if (!status) return;
  if (status != 202) ++*(conn == &bystander ? &bystander_refused : &refused);
  if (conn == &bystander && now_us() - sent_at > worst_reply_us) worst_reply_us = now_us() - sent_at;
  conn->reply_length = conn->is_waiting = 0;
}

static void poll_once(int wait_ms) {
  static char buffer[1 << 18];
  struct epoll_event events[256];
  int count = epoll_wait(epoll_fd, events, 256, wait_ms);
  for (int i = 0; i < count; i++) {
    Conn *conn = events[i].data.ptr;
    int length = recv(conn->fd, buffer, sizeof buffer, MSG_DONTWAIT);
    if (length < 0 && errno == EAGAIN) continue;
    if (length <= 0) close(conn->fd), closed++;
    else if (conn->reply) read_reply(conn, buffer, length);
    else if (conn->part == HEAD && length >= 12 && !memcmp(buffer, "HTTP/", 5) && memcmp(buffer + 9, "200", 3))
      die("a subscriber was refused");
    else read_stream(conn, buffer, buffer + length);
  }
}

static int is_bystander_waiting(void) {
  return bystander.is_waiting || bystander_stream.received < bystander_sent - bystander_refused;
}

static void attend_to_bystander(int may_publish) {
  static int was_waiting;
  uint64_t now = now_us();
  if (was_waiting && now - sent_at > worst_wait_us) worst_wait_us = now - sent_at;
  was_waiting = is_bystander_waiting();
  if (was_waiting || !may_publish || now - sent_at < BYSTANDER_PAUSE_US) return;
  publish(&bystander, "{\"channel\":\"bystander\",\"data\":\"~000000000\"}");
  bystander_sent++, sent_at = now, was_waiting = 1;
}

static int read_batches(const char *path, char **batches) {
  if (!*path) return 0;
  FILE *file = fopen(path, "r");
  if (!file) die("batches");
  int count = 0;
  for (size_t size = 0; getline(&batches[count], &size, file) > 0; size = 0)
    if (++count == MAX_BATCHES) die("too many batches");
  fclose(file);
  return count;
}

int main(int argc, char **argv) {
  argc_ = argc, argv_ = argv;
  port = atoi(option("port", "1983"));
  each = atol(option("each", "200"));
  long subs = atol(option("subs", "2000"));
  int pid = atoi(option("pid", "0"));
  const char *path = option("sub", "/sse/news"), *id = option("id", "");
  uint64_t deadline = now_us() + atol(option("limit", "30")) * 1000000ull;
  if (each < 1 || each > 999 || subs < 1 || subs > 999999) die("each is 1 to 999; subs is 1 to 999999");

  static char *batches[MAX_BATCHES];
  static Conn publishers[MAX_BATCHES];
  int unpublished = read_batches(option("batches", ""), batches);
  Conn *conns = calloc(subs, sizeof *conns);
  epoll_fd = epoll_create1(0);
  for (int i = 0; i < unpublished; i++) open_publisher(&publishers[i]);
  open_publisher(&bystander);
  subscribe(&bystander_stream, "/sse/bystander", "");
  while (!greeted && now_us() < deadline) poll_once(10);
  if (!greeted--) die("the bystander did not connect in time");

  double server_before = cpu_seconds(pid), own_before = cpu_seconds(getpid());
  uint64_t start = now_us();
  for (long dialed = 0; served < subs && now_us() < deadline;) {
    // In small steps, so that the bystander's wait is not this loop's.
    for (int step = 0; step < 16 && dialed < subs && dialed - greeted < MAX_UNGREETED; step++, dialed++) {
      conns[dialed].owner = strchr(path, '#') ? dialed + 1 : 0;
      subscribe(&conns[dialed], with_channel(path, dialed + 1), id);
    }
    if (greeted == subs && unpublished) unpublished--, publish(&publishers[unpublished], batches[unpublished]);
    int has_work = dialed < subs ? dialed - greeted < MAX_UNGREETED : greeted == subs && unpublished;
    poll_once(has_work ? 0 : 1);
    attend_to_bystander(1);
  }
  uint64_t finish = now_us();
  double server_cpu = cpu_seconds(pid) - server_before, own_cpu = cpu_seconds(getpid()) - own_before;

  while (now_us() < finish + WATCH_FOR_REPEATS_US || (is_bystander_waiting() && now_us() < deadline)) {
    poll_once(1);
    attend_to_bystander(0);
  }
  printf("{\"ms\":%.1f,\"server_cpu_ms\":%.1f,\"client_cpu_ms\":%.1f,\"unserved\":%ld,\"wrong\":%ld,\"closed\":%ld,"
         "\"refused\":%ld,\"bystander_unanswered\":%d,\"bystander_sent\":%ld,\"bystander_refused\":%ld,"
         "\"bystander_reply_ms\":%.1f,\"bystander_worst_ms\":%.1f}\n",
         (finish - start) / 1e3, server_cpu * 1e3, own_cpu * 1e3, subs - served, wrong, closed, refused,
         is_bystander_waiting(), bystander_sent, bystander_refused, worst_reply_us / 1e3, worst_wait_us / 1e3);
  return served < subs || wrong;
}
