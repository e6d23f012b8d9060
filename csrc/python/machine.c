/* How much memory is to be had. Linux grants more than it has and kills the process that then
 * uses it, so malloc's answer is not enough. Files that are missing set no limit. */
#include "binding.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { LINE_LENGTH = 1024, KIBIBYTE = 1024 };

/* The number after `key` on the first line that starts with it, or NaN. */
static double read_number(const char *path, const char *key) {
    FILE *file = fopen(path, "r");
    if (!file)
        return NAN;
    double number = NAN;
    char line[LINE_LENGTH];
    while (fgets(line, sizeof line, file)) {
        if (strncmp(line, key, strlen(key)) == 0) {
            char *start = line + strlen(key), *end;
            double value = (double)strtoull(start, &end, 10);
            number = end == start ? NAN : value;
            break;
        }
    }
    fclose(file);
    return number;
}

/* The tightest limit on a control group and those above it. Overwrites `group`. */
static double group_limit(const char *root, char *group, const char *file) {
    double limit = INFINITY;
    for (char *end = strchr(group, '\n'); end; end = strrchr(group, '/')) {
        char path[2 * LINE_LENGTH];
        *end = '\0';
        snprintf(path, sizeof path, "%s%s/%s", root, group, file);
        limit = fmin(limit, read_number(path, ""));
    }
    return limit;
}

static double container_limit(void) {
    static const char version_1[] = ":memory:", version_2[] = "0::";
    double limit = INFINITY;
    FILE *file = fopen("/proc/self/cgroup", "r");
    if (!file)
        return limit;
    char line[LINE_LENGTH];
    while (fgets(line, sizeof line, file)) {
        char *controller = strstr(line, version_1);
        if (controller)
            limit = fmin(limit, group_limit("/sys/fs/cgroup/memory", controller + strlen(version_1),
                                            "memory.limit_in_bytes"));
        else if (strncmp(line, version_2, strlen(version_2)) == 0)
            limit =
                fmin(limit, group_limit("/sys/fs/cgroup", line + strlen(version_2), "memory.max"));
    }
    fclose(file);
    return limit;
}

size_t machine_free_memory(void) {
    double bytes = (double)(SIZE_MAX / 4);
    long pages = sysconf(_SC_PHYS_PAGES);
    if (pages > 0)
        bytes = fmin(bytes, (double)pages * (double)sysconf(_SC_PAGESIZE));
    bytes = fmin(bytes, KIBIBYTE * read_number("/proc/meminfo", "MemAvailable:"));
    double resident = fmax(0, KIBIBYTE * read_number("/proc/self/status", "VmRSS:"));
    return (size_t)fmax(0, fmin(bytes, container_limit() - resident));
}

void machine_prefer_huge_pages(void *memory, size_t bytes) {
#ifdef MADV_HUGEPAGE
    const size_t page = 4096, skipped = page - (uintptr_t)memory % page;
    /* Only advice: a refusal changes nothing. */
    (void)madvise((char *)memory + skipped, bytes - skipped, MADV_HUGEPAGE);
#else
    (void)memory;
    (void)bytes;
#endif
}
