// Records what a process has synced, so that a test can take everything else away as a power cut
// would. It is loaded with LD_PRELOAD, and writes to the folder that REDACT_SYNCED names.
//
// A sync of a file copies its bytes to `INODE.file`. A sync of a folder writes its entries to
// `INODE.folder`, one `INODE d|f NAME` on each line. Nothing reaches the real disk any sooner.

#define _GNU_SOURCE
#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;

static void require(int holds) {
    if (!holds) {
        perror("synced.c");
        abort();
    }
}

static void name_record(char *path, ino_t inode, const char *kind) {
    snprintf(path, PATH_MAX, "%s/%lu.%s", getenv("REDACT_SYNCED"), (unsigned long)inode, kind);
}

// Keeps the first descriptor of each inode open for good, so that no later file gets its number.
static void hold(int fd, ino_t inode) {
    char path[PATH_MAX];
    name_record(path, inode, "held");
    if (mkdir(path, 0700) != 0) close(fd);
}

static void copy_bytes(int fd, FILE *record) {
    static char buffer[1 << 16];
    ssize_t count;
    while ((count = read(fd, buffer, sizeof buffer)) > 0) fwrite(buffer, 1, count, record);
    require(count == 0);
}

static void list_entries(int fd, FILE *record) {
    DIR *folder = fdopendir(dup(fd));
    require(folder != NULL);
    for (struct dirent *entry; (entry = readdir(folder));) {
        if (!strcmp(entry->d_name, ".") || !strcmp(entry->d_name, "..")) continue;
        struct stat status;
        int child = openat(fd, entry->d_name, O_PATH | O_CLOEXEC);
        // Another thread may have deleted it since.
        if (child < 0) continue;
        require(fstat(child, &status) == 0);
        char kind = S_ISDIR(status.st_mode) ? 'd' : 'f';
        fprintf(record, "%lu %c %s\n", (unsigned long)status.st_ino, kind, entry->d_name);
        hold(child, status.st_ino);
    }
    closedir(folder);
}

int fsync(int synced) {
    char path[PATH_MAX], draft[PATH_MAX];
    struct stat status;
    pthread_mutex_lock(&turn);
    // The caller's descriptor may be open only for writing.
    snprintf(path, sizeof path, "/proc/self/fd/%d", synced);
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    require(fd >= 0 && fstat(fd, &status) == 0);

    name_record(draft, 0, "draft");
    FILE *record = fopen(draft, "we");
    require(record != NULL);
    (S_ISDIR(status.st_mode) ? list_entries : copy_bytes)(fd, record);
    name_record(path, status.st_ino, S_ISDIR(status.st_mode) ? "folder" : "file");
    require(fclose(record) == 0 && rename(draft, path) == 0);
    hold(fd, status.st_ino);
    pthread_mutex_unlock(&turn);
    return 0;
}

int fdatasync(int synced) { return fsync(synced); }
