/* Listening for debuggers. Whoever gets in owns the process, so every way in is restricted. */
#include "endpoints.h"

#include <netinet/in.h>
#include <sys/un.h>
#include <time.h>

enum { BACKLOG = 64 };
enum { TOKEN_BYTES = 16, OWNER_ONLY = 0700, STATX_OWNER_AND_MODE = 0xb, ENDPOINT_CHECK_MS = 200 };

struct endpoint endpoints[ENDPOINT_COUNT];
static struct text token;

static unsigned long own_user(void) {
#ifdef SYS_geteuid32
  return SYS(geteuid32);
#else
  return SYS(geteuid);
#endif
}

/* Makes a folder and any that lead to it, and checks that it is private to the user. */
static int make_private_folder(struct text *folder) {
  struct { uint32_t before[5], owner, group; uint16_t mode; uint64_t after[29]; } status = {0};
  for (size_t i = 1; i <= folder->length; i++) {
    char next = folder->bytes[i];
    if (next && next != '/') continue;
    folder->bytes[i] = 0;
    SYS(mkdirat, AT_FDCWD, folder->bytes, OWNER_ONLY);
    folder->bytes[i] = next;
  }
  long error =
      SYS(statx, AT_FDCWD, folder->bytes, AT_SYMLINK_NOFOLLOW, STATX_OWNER_AND_MODE, &status);
  if (error) return -error;
  return status.owner == own_user() && status.mode == (040000 | OWNER_ONLY) ? 0 : EACCES;
}

int find_sessions(struct text *folder, const char *temporary) {
  folder->length = 0;
  add_text(folder, temporary && *temporary ? temporary : "/tmp");
  add_text(folder, "/ldb-");
  add_number(folder, own_user(), 10);
  return make_private_folder(folder);
}

long with_socket_path(long use, int socket, const char *path) {
  struct sockaddr_un address = {.sun_family = AF_UNIX};
  struct text name = {0};
  long folder = -1;
  add_text(&name, path);
  if (name.length >= sizeof address.sun_path) {
    size_t slash = name.length;
    while (slash > 0 && path[slash] != '/') slash--;
    name.bytes[slash] = 0;
    folder = open_file(name.bytes, O_PATH);
    if (folder < 0) return folder;
    name = (struct text){"/proc/thread-self/fd/", 21};
    add_number(&name, folder, 10);
    add_text(&name, path + slash);
  }
  long result = -ENAMETOOLONG;
  if (name.length < sizeof address.sun_path) {
    copy_bytes(address.sun_path, name.bytes, name.length);
    result = system_call(use, socket, (long)&address, sizeof address, 0, 0);
  }
  SYS(close, folder);
  return result;
}

static long new_socket(int family) {
  return SYS(socket, family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
}

static int start_listening(struct endpoint *endpoint, long bound) {
  long error = endpoint->socket < 0 ? endpoint->socket : bound;
  if (!error) error = SYS(listen, endpoint->socket, BACKLOG);
  if (error) SYS(close, endpoint->socket);
  endpoint->is_open = !error;
  return -error;
}

/* A socket that nobody listens on was left by a nub that died. */
static void remove_if_stale(const char *path) {
  long probe = new_socket(AF_UNIX), file = open_file(path, O_RDONLY | O_NONBLOCK);
  bool is_socket = file == -ENXIO;
  if (is_socket && with_socket_path(SYS_connect, probe, path) == -ECONNREFUSED)
    SYS(unlinkat, AT_FDCWD, path, 0);
  SYS(close, probe);
  SYS(close, file);
}

static int open_path_endpoint(struct endpoint *endpoint, const char *path) {
  *endpoint = (struct endpoint){.socket = new_socket(AF_UNIX)};
  add_text(&endpoint->file, path);
  endpoint->address = endpoint->file;
  remove_if_stale(path);
  SYS(fchmod, endpoint->socket, 0600);
  return start_listening(endpoint, with_socket_path(SYS_bind, endpoint->socket, path));
}

int open_session_endpoint(const char *folder, long id, const char *suffix) {
  struct text path = {0};
  add_text(&path, folder);
  add_text(&path, "/");
  add_number(&path, id, 10);
  add_text(&path, suffix);
  return open_path_endpoint(&endpoints[0], path.bytes);
}

bool session_endpoint_is_missing(void) {
  return endpoints[0].is_open && SYS(faccessat, AT_FDCWD, endpoints[0].file.bytes, 0) == -ENOENT;
}

/* Cleaners of temporary folders do not ask whether a socket is in use. */
static void reopen_session_endpoint(void) {
  static struct text folder;
  static struct endpoint fresh;
  folder = endpoints[0].file;
  while (folder.length > 0 && folder.bytes[folder.length] != '/') folder.length--;
  folder.bytes[folder.length] = 0;
  if (make_private_folder(&folder) != 0) return;
  if (open_path_endpoint(&fresh, endpoints[0].file.bytes) != 0) return;
  SYS(close, endpoints[0].socket);
  endpoints[0] = fresh;
}

long tend_endpoints(void) {
  static word checked_at;
  word now = nanoseconds(CLOCK_MONOTONIC);
  if (!endpoints[0].is_open) return -1;
  if (now - checked_at < ENDPOINT_CHECK_MS * (word)1000000) return ENDPOINT_CHECK_MS;
  checked_at = now;
  if (session_endpoint_is_missing()) reopen_session_endpoint();
  return ENDPOINT_CHECK_MS;
}

bool parse_address(const char *text, struct sockaddr_in *address) {
  byte *host = (byte *)&address->sin_addr, *port = (byte *)&address->sin_port;
  const char *colon = text, *name = "localhost:";
  while (*colon && *colon != ':') colon++;
  size_t same = 0;
  while (name[same] && text[same] == name[same]) same++;
  const char *at = colon == text || !*colon || !name[same] ? "127.0.0.1:" : text;
  for (int i = 0; i < 4; i++) {
    word part = scan_number(&at, 10);
    if (part > 255 || *at++ != (i < 3 ? '.' : ':')) return false;
    host[i] = part;
  }
  at = *colon ? colon + 1 : text;
  word number = scan_number(&at, 10);
  port[0] = number >> 8;
  port[1] = number;
  return !*at && number < 65536;
}

void set_token(const char *text) {
  token.length = 0;
  add_text(&token, text);
}

static int make_token(struct endpoint *endpoint, const char *folder, const char *given) {
  byte random[TOKEN_BYTES];
  token.length = 0;
  if (given && *given) set_token(given);
  else if (read_file("/dev/urandom", random, sizeof random) != sizeof random) return ENOENT;
  else
    for (int i = 0; i < TOKEN_BYTES; i++) {
      add_number(&token, random[i] & 15, 16);
      add_number(&token, random[i] >> 4, 16);
    }
  add_text(&endpoint->file, folder);
  add_text(&endpoint->file, "/");
  add_text(&endpoint->file, endpoint->address.bytes);
  add_text(&endpoint->file, ".token");
  long file = *folder ? open_file(endpoint->file.bytes, O_WRONLY | O_CREAT | O_TRUNC) : -EACCES;
  SYS(write, file, token.bytes, token.length);
  SYS(close, file);
  return file < 0 && !(given && *given) ? -file : 0;
}

int open_endpoint(const char *text, const char *folder, const char *given_token) {
  struct endpoint *endpoint = &endpoints[1];
  struct sockaddr_in address = {.sin_family = AF_INET};
  for (const char *at = text; *at; at++)
    if (*at == '/') return open_path_endpoint(endpoint, text);
  if (!parse_address(text, &address)) return EINVAL;
  int yes = 1, length = sizeof address;
  *endpoint = (struct endpoint){.socket = new_socket(AF_INET), .needs_token = true};
  SYS(setsockopt, endpoint->socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
  int error = start_listening(endpoint, SYS(bind, endpoint->socket, &address, sizeof address));
  if (error) return error;
  SYS(getsockname, endpoint->socket, &address, &length);
  byte *host = (byte *)&address.sin_addr, *port = (byte *)&address.sin_port;
  if (!address.sin_addr.s_addr) copy_bytes(host, (byte[]){127, 0, 0, 1}, 4);
  for (int i = 0; i < 4; i++) {
    add_number(&endpoint->address, host[i], 10);
    add_text(&endpoint->address, i < 3 ? "." : ":");
  }
  add_number(&endpoint->address, port[0] << 8 | port[1], 10);
  error = make_token(endpoint, folder, given_token);
  if (error) start_listening(endpoint, -error);
  return error;
}

void close_endpoints(bool remove_files) {
  for (struct endpoint *endpoint = endpoints; endpoint < endpoints + ENDPOINT_COUNT; endpoint++) {
    if (endpoint->is_open && remove_files) SYS(unlinkat, AT_FDCWD, endpoint->file.bytes, 0);
    if (endpoint->is_open) SYS(close, endpoint->socket);
    endpoint->is_open = false;
  }
}

/* Compares in constant time. */
bool token_fits(struct block offered) {
  volatile size_t difference = offered.length ^ token.length;
  for (size_t i = 0; i < token.length; i++)
    difference |= (byte)token.bytes[i] ^ (i < offered.length ? offered.bytes[i] : 0);
  return token.length > 0 && difference == 0;
}

/* Quotes for a shell. */
static void add_quoted(struct text *line, const char *text) {
  for (; *text; text++) {
    bool is_plain = (*text >= '+' && *text <= ':') || *text == '_' || *text & 0x80 ||
                    ((*text | 32) >= 'a' && (*text | 32) <= 'z');
    if (!is_plain) add_text(line, "\\");
    add_text(line, (char[]){*text, 0});
  }
}

void invite(void) {
  const struct endpoint *endpoint = &endpoints[endpoints[1].is_open];
  struct text line = {0};
  add_text(&line, "to debug: ldb --connect ");
  add_quoted(&line, endpoint->address.bytes);
  if (endpoint->needs_token) {
    add_text(&line, "\nfrom another machine, set LDB_TOKEN to the contents of ");
    add_text(&line, endpoint->file.bytes);
  }
  add_text(&line, "\n");
  complain(line.bytes);
}
