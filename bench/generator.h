// What the load generators share: options, clocks, and connections to 127.0.0.1.
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

static int argc_;
static char **argv_;
static int epoll_fd, port;

static const char *option(const char *name, const char *fallback) {
  size_t length = strlen(name);
  for (int i = 1; i < argc_; i++)
    if (!strncmp(argv_[i], name, length) && argv_[i][length] == '=') return argv_[i] + length + 1;
  return fallback;
}

static void die(const char *what) {
  fprintf(stderr, "%s: %s (%s)\n", program_invocation_short_name, what, strerror(errno));
  exit(2);
}

static uint64_t now_us(void) {
  struct timespec t;
  clock_gettime(CLOCK_MONOTONIC, &t);
  return t.tv_sec * 1000000ull + t.tv_nsec / 1000;
}

static double cpu_seconds(int pid) {
  clockid_t clock;
  struct timespec t;
  if (!pid || clock_getcpuclockid(pid, &clock) || clock_gettime(clock, &t)) return 0;
  return t.tv_sec + t.tv_nsec / 1e9;
}

static const char *with_channel(const char *path, long channel) {
  static char out[1024];
  const char *mark = strchr(path, '#');
  if (!mark) return path;
  snprintf(out, sizeof out, "%.*s%ld%s", (int)(mark - path), path, channel, mark + 1);
  return out;
}

// The next subscriber's Authorization header, from the file of tokens that tokens= names. "" without one.
static const char *next_credentials(void) {
  static FILE *file;
  static char token[4096], header[4200];
  if (!*option("tokens", "")) return "";
  if (!file && !(file = fopen(option("tokens", ""), "r"))) die("the file of tokens");
  if (fscanf(file, "%4095s", token) != 1) die("too few tokens");
  snprintf(header, sizeof header, "Authorization: Bearer %s\r\n", token);
  return header;
}

// Gives the socket, whose events carry `owner`.
static int dial(void *owner) {
  struct sockaddr_in to = {.sin_family = AF_INET, .sin_port = htons(port)};
  to.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  int fd = socket(AF_INET, SOCK_STREAM, 0);
  if (fd < 0 || connect(fd, (struct sockaddr *)&to, sizeof to)) die("connect");
  int on = 1;
  struct linger reset = {1, 0}; // leaves no TIME_WAIT sockets behind for the next run
  setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  setsockopt(fd, SOL_SOCKET, SO_LINGER, &reset, sizeof reset);
  struct epoll_event event = {.events = EPOLLIN, .data.ptr = owner};
  epoll_ctl(epoll_fd, EPOLL_CTL_ADD, fd, &event);
  return fd;
}

// The status of a reply, or 0 while some of it is still to come. `reply` ends in NUL.
static int status_of(const char *reply, int length) {
  const char *body = strstr(reply, "\r\n\r\n"), *header = strcasestr(reply, "content-length:");
  if (!body || (header && reply + length < body + 4 + atoi(header + 15))) return 0;
  return atoi(reply + 9);
}
