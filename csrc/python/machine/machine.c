/* Strict C11 hides the system's own declarations. */
/* NOLINTBEGIN(bugprone-reserved-identifier) */
#define _DEFAULT_SOURCE
#define _DARWIN_C_SOURCE
/* NOLINTEND(bugprone-reserved-identifier) */

#include "machine.h"

#include <math.h>
#include <stdint.h>

#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#include <windows.h>
#else
#include <sys/mman.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>
#endif
#ifdef __APPLE__
#include <mach/mach.h>
#endif

#ifdef _WIN32

double machine_seconds(void) {
    LARGE_INTEGER ticks, rate;
    QueryPerformanceCounter(&ticks);
    QueryPerformanceFrequency(&rate);
    return (double)ticks.QuadPart / (double)rate.QuadPart;
}

static double free_bytes(void) {
    MEMORYSTATUSEX status = {.dwLength = sizeof status};
    return GlobalMemoryStatusEx(&status) ? (double)status.ullAvailPhys : INFINITY;
}

bool machine_can_map(size_t bytes) {
    MEMORYSTATUSEX status = {.dwLength = sizeof status};
    return !GlobalMemoryStatusEx(&status) ||
           (status.ullAvailVirtual >= bytes && status.ullAvailPageFile >= bytes);
}

#else

double machine_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static double installed_bytes(void) {
    const long pages = sysconf(_SC_PHYS_PAGES);
    return pages > 0 ? (double)pages * (double)sysconf(_SC_PAGESIZE) : INFINITY;
}

#ifdef __APPLE__
/* macOS keeps little memory free, and makes room by compressing; these pages cannot make way. */
static double free_bytes(void) {
    vm_statistics64_data_t pages;
    mach_msg_type_number_t count = HOST_VM_INFO64_COUNT;
    const mach_port_t host = mach_host_self();
    const kern_return_t result =
        host_statistics64(host, HOST_VM_INFO64, (host_info64_t)&pages, &count);
    mach_port_deallocate(mach_task_self(), host);
    if (result != KERN_SUCCESS)
        return installed_bytes();
    const double fixed = (double)pages.wire_count + (double)pages.compressor_page_count;
    return installed_bytes() - fixed * (double)vm_kernel_page_size;
}
#else
static double free_bytes(void) {
    return fmin(installed_bytes(), linux_free_memory(""));
}
#endif

static bool is_limited(int resource) {
    struct rlimit limit;
    return getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
}

bool machine_can_map(size_t bytes) {
    if (!is_limited(RLIMIT_AS) && !is_limited(RLIMIT_DATA))
        return true;
    void *trial = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
    if (trial == MAP_FAILED)
        return false;
    munmap(trial, bytes);
    return true;
}

#endif

size_t machine_free_memory(void) {
    return (size_t)fmax(0, fmin(free_bytes(), (double)(SIZE_MAX / 4)));
}

void machine_prefer_huge_pages(void *memory, size_t bytes) {
#ifdef MADV_HUGEPAGE
    const size_t page = (size_t)sysconf(_SC_PAGESIZE), skipped = page - (uintptr_t)memory % page;
    /* Only advice: a refusal changes nothing. */
    (void)madvise((char *)memory + skipped, bytes - skipped, MADV_HUGEPAGE);
#else
    (void)memory;
    (void)bytes;
#endif
}
