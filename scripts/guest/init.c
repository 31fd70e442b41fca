/* The first process of a guest kernel. It runs commands for the host, and carries their input and
 * output over a virtio port.
 *
 * A frame is a kind, a channel, a length of two bytes with the low one first, and that many bytes.
 * scripts/guest/guest.ts is the other end. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum kind { RUN = 'R', DATA = 'D', END_OF_DATA = 'E', KILL = 'K', STARTED = 'S', EXITED = 'X' };
enum { CHANNELS = 256, HEADER = 4, PAYLOAD_LIMIT = 4096, ARGUMENT_LIMIT = 64 };

static int port;
static pid_t processes[CHANNELS];
/* By channel, and then the port and the news of children. */
static struct pollfd interests[CHANNELS + 2];

static void write_fully(int file, const void *bytes, size_t length) {
  for (ssize_t done = 0, sent = 0; (size_t)done < length && sent >= 0; done += sent)
    sent = write(file, (const char *)bytes + done, length - done);
}

static void read_fully(void *bytes, size_t length) {
  for (ssize_t done = 0, got; (size_t)done < length; done += got)
    if ((got = read(port, (char *)bytes + done, length - done)) <= 0) exit(1);
}

static void tell(enum kind kind, int channel, const void *bytes, size_t length) {
  unsigned char header[HEADER] = {kind, channel, length & 0xff, length >> 8};
  write_fully(port, header, sizeof header);
  write_fully(port, bytes, length);
}

/* Each of the words ends with a zero. */
static void run(int channel, char *words, size_t length) {
  char *arguments[ARGUMENT_LIMIT] = {0};
  int pair[2], count = 0;
  for (char *word = words; word < words + length && count < ARGUMENT_LIMIT - 1;
       word += strlen(word) + 1)
    arguments[count++] = word;
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair) != 0) exit(1);
  if ((processes[channel] = fork()) == 0) {
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    for (int target = 0; target < 3; target++) dup2(pair[1], target);
    setsid();
    execv(arguments[0], arguments);
    _exit(127);
  }
  close(pair[1]);
  interests[channel].fd = pair[0];
  tell(STARTED, channel, &processes[channel], sizeof(pid_t));
}

static void obey(void) {
  static char payload[PAYLOAD_LIMIT];
  unsigned char header[HEADER];
  read_fully(header, sizeof header);
  size_t channel = header[1], length = header[2] | header[3] << 8;
  int file = interests[channel].fd;
  read_fully(payload, length);
  if (header[0] == RUN) run(channel, payload, length);
  else if (header[0] == DATA) write_fully(file, payload, length);
  else if (header[0] == END_OF_DATA) shutdown(file, SHUT_WR);
  else if (processes[channel]) kill(processes[channel], payload[0]);
}

static void pass_on(int channel) {
  static char bytes[PAYLOAD_LIMIT];
  ssize_t length = read(interests[channel].fd, bytes, sizeof bytes);
  if (length > 0) return tell(DATA, channel, bytes, length);
  close(interests[channel].fd);
  interests[channel].fd = -1;
  tell(END_OF_DATA, channel, "", 0);
}

static void reap(int news) {
  struct signalfd_siginfo info;
  int status;
  if (read(news, &info, sizeof info) < 0) return;
  for (pid_t ended; (ended = waitpid(-1, &status, WNOHANG)) > 0;)
    for (int channel = 0; channel < CHANNELS; channel++) {
      if (processes[channel] != ended) continue;
      processes[channel] = 0;
      tell(EXITED, channel, &status, sizeof status);
    }
}

static void mount_on(const char *folder, const char *type) {
  mkdir(folder, 0755);
  mount(type, folder, type, 0, NULL);
}

/* Gives how many were new. One that needs another fails until that has been loaded. */
static int load_modules(void) {
  char path[32];
  for (int i = 0, loaded = 0;; i++) {
    snprintf(path, sizeof path, "/modules/%d", i);
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0) return loaded;
    loaded += syscall(SYS_finit_module, file, "", 0) == 0;
    close(file);
  }
}

/* `init FILE`, run as a command, makes a program of its input. */
static int receive(const char *path) {
  static char bytes[PAYLOAD_LIMIT];
  char *folder = strdup(path);
  for (char *slash = folder; (slash = strchr(slash + 1, '/')); *slash = '/') {
    *slash = 0;
    mkdir(folder, 0755);
  }
  int file = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0755);
  for (ssize_t length; (length = read(0, bytes, sizeof bytes)) > 0;) write_fully(file, bytes, length);
  return close(file) != 0;
}

int main(int argc, char **argv) {
  if (getpid() != 1) return argc != 2 || receive(argv[1]);
  sigset_t signals;
  mount_on("/dev", "devtmpfs");
  mount_on("/dev/pts", "devpts");
  mount_on("/proc", "proc");
  mkdir("/tmp", 01777);
  while (open("/dev/null", O_RDWR) < 2) continue;
  while (load_modules() > 0) continue;
  while ((port = open("/dev/vport0p1", O_RDWR | O_CLOEXEC)) < 0) usleep(1000);
  sigemptyset(&signals);
  sigaddset(&signals, SIGPIPE);
  sigaddset(&signals, SIGCHLD);
  sigprocmask(SIG_BLOCK, &signals, NULL);
  for (int i = 0; i < CHANNELS + 2; i++) interests[i] = (struct pollfd){-1, POLLIN, 0};
  interests[CHANNELS].fd = port;
  interests[CHANNELS + 1].fd = signalfd(-1, &signals, SFD_CLOEXEC);
  write_fully(port, "<booted>", 8);
  while (poll(interests, CHANNELS + 2, -1) > 0) {
    for (int channel = 0; channel < CHANNELS; channel++)
      if (interests[channel].revents) pass_on(channel);
    if (interests[CHANNELS + 1].revents) reap(interests[CHANNELS + 1].fd);
    if (interests[CHANNELS].revents) obey();
  }
  return 1;
}
