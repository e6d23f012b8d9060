/* Free memory as Linux's files tell it, containers included. A missing file sets no limit. */
#include "machine.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LINE_LENGTH = 1024, PATH_LENGTH = 2 * LINE_LENGTH, KIBIBYTE = 1024 };

/* What one version of control groups calls things. The last two are keys of memory.stat. */
typedef struct {
    const char *mount, *limit, *usage, *active_cache, *inactive_cache;
} group_names;

static const group_names version_1 = {"/sys/fs/cgroup/memory", "/memory.limit_in_bytes",
                                      "/memory.usage_in_bytes", "total_active_file ",
                                      "total_inactive_file "};
static const group_names version_2 = {"/sys/fs/cgroup", "/memory.max", "/memory.current",
                                      "active_file ", "inactive_file "};

static FILE *open_in(const char *folder, const char *name) {
    char path[PATH_LENGTH];
    return snprintf(path, sizeof path, "%s%s", folder, name) < PATH_LENGTH ? fopen(path, "r")
                                                                           : NULL;
}

/* The number after `key` on the first line that starts with it, or NaN, which fmin passes over. */
static double read_number(const char *folder, const char *name, const char *key) {
    FILE *file = open_in(folder, name);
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

/* Usage counts every process of the group, and cached files, which are dropped before anything is
 * killed. Where it is not told, at least this process's `resident` bytes are in use. */
static double free_in_group(const char *folder, const group_names *names, double resident) {
    const double limit = read_number(folder, names->limit, "");
    if (isnan(limit))
        return INFINITY;
    const double cache = fmax(0, read_number(folder, "/memory.stat", names->active_cache)) +
                         fmax(0, read_number(folder, "/memory.stat", names->inactive_cache));
    return limit - fmax(resident, read_number(folder, names->usage, "") - cache);
}

/* The least in a group and those above it. A container may see its own group at the mount itself,
 * with no folders below. Overwrites `group`. */
static double free_in_hierarchy(const char *root, const group_names *names, char *group,
                                double resident) {
    double least = INFINITY;
    char *end = strchr(group, '\n');
    for (end = end ? end : strchr(group, '\0'); end; end = strrchr(group, '/')) {
        char folder[PATH_LENGTH];
        *end = '\0';
        if (snprintf(folder, sizeof folder, "%s%s%s", root, names->mount, group) < PATH_LENGTH)
            least = fmin(least, free_in_group(folder, names, resident));
    }
    return least;
}

static double free_in_container(const char *root) {
    FILE *file = open_in(root, "/proc/self/cgroup");
    if (!file)
        return INFINITY;
    const double resident = fmax(0, KIBIBYTE * read_number(root, "/proc/self/status", "RssAnon:"));
    double least = INFINITY;
    char line[LINE_LENGTH]; /* number:controllers:group, with no controllers in version 2 */
    while (fgets(line, sizeof line, file)) {
        char *controllers = strchr(line, ':');
        char *group = controllers ? strchr(++controllers, ':') : NULL;
        if (!group)
            continue;
        *group++ = '\0';
        if (!*controllers)
            least = fmin(least, free_in_hierarchy(root, &version_2, group, resident));
        else if (strstr(controllers, "memory"))
            least = fmin(least, free_in_hierarchy(root, &version_1, group, resident));
    }
    fclose(file);
    return least;
}

double linux_free_memory(const char *root) {
    const double available = KIBIBYTE * read_number(root, "/proc/meminfo", "MemAvailable:");
    return fmax(0, fmin(available, free_in_container(root)));
}
