/* Where a Jacobian is not zero, and how large it is there. */
#ifndef TBVP_PATTERN_H
#define TBVP_PATTERN_H

#include "base/pool.h"

/* By rows, with the columns of y and then those of p, rising. */
typedef struct {
    int *start;   /* [n + 1] */
    int *column;  /* [entries] */
    double *mean; /* [entries]: the mean magnitude over the points */
    bool finite;  /* all the means are */
    double *sums; /* scratch */
} tbvp_pattern;

/* From by_y[count][n][n] and by_p[count][n][np]. */
tbvp_status tbvp_pattern_find(tbvp_pattern *pattern, tbvp_pool *pool, int n, int np, size_t count,
                              const double *by_y, const double *by_p);

/* The mean magnitudes of values[count][width], in an array with room for TBVP_MEAN_ROOM more. */
#define TBVP_MEAN_ROOM 32
void tbvp_mean_magnitudes(const double *values, size_t count, size_t width, double *mean);

#endif
