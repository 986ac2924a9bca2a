/* Preloaded, makes the library's drafts behave as on the weakest shared file system that it allows:
 * a descriptor sees the file as it was when opened, and its writes arrive when it is closed. */
#include <fcntl.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

struct held_write {
  struct held_write* earlier;
  off_t offset;
  size_t bytes;
  char data[];
};

enum { kMostDescriptors = 4096 };
static char is_draft[kMostDescriptors];
static struct held_write* held[kMostDescriptors];

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */
int open(const char* path, int flags, ...) {
  va_list rest;
  va_start(rest, flags);
  const int mode = va_arg(rest, int); /* NOLINT(clang-analyzer-valist.Uninitialized) */
  va_end(rest);
  const int file = (int)syscall(SYS_openat, AT_FDCWD, path, flags, mode);
  if (file < 0 || file >= kMostDescriptors || strstr(path, ".redist-") == NULL) return file;
  if ((flags & O_ACCMODE) != O_RDONLY) {
    is_draft[file] = 1;
    return file;
  }
  struct stat status;
  if (fstat(file, &status) != 0 || !S_ISREG(status.st_mode)) return file;
  const int snapshot = memfd_create("snapshot", 0);
  while (sendfile(snapshot, file, NULL, 1 << 30) > 0) {
  }
  close(file);
  return snapshot;
}

ssize_t pwrite(int file, const void* data, size_t bytes, off_t offset) {
  if (file >= kMostDescriptors || !is_draft[file])
    return syscall(SYS_pwrite64, file, data, bytes, offset);
  struct held_write* next = malloc(sizeof *next + bytes);
  *next = (struct held_write){held[file], offset, bytes};
  memcpy(next->data, data, bytes);
  held[file] = next;
  return (ssize_t)bytes;
}

int close(int file) {
  if (file >= 0 && file < kMostDescriptors && is_draft[file]) {
    /* Ranks are late by different times, so that one which does not wait for the others shows. */
    const struct timespec delay = {0, getpid() % 4 * 20000000L};
    nanosleep(&delay, NULL);
    while (held[file] != NULL) {
      struct held_write* last = held[file];
      syscall(SYS_pwrite64, file, last->data, last->bytes, last->offset);
      held[file] = last->earlier;
      free(last);
    }
    is_draft[file] = 0;
  }
  return (int)syscall(SYS_close, file);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
