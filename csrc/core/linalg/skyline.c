#include "linalg/skyline.h"

#include "base/common.h"

void tbvp_skyline_reach(tbvp_skyline *skyline, size_t count, const size_t *index) {
    size_t least = SIZE_MAX;
    for (size_t a = 0; a < count; a++)
        least = index[a] < least ? index[a] : least;
    for (size_t a = 0; a < count; a++)
        if (least < skyline->first[index[a]])
            skyline->first[index[a]] = least;
}

tbvp_status tbvp_skyline_clear(tbvp_skyline *skyline, tbvp_pool *pool) {
    if (!TBVP_RESERVE(pool, skyline->base, skyline->size))
        return TBVP_NO_MEMORY;
    skyline->entries = 0;
    for (size_t r = 0; r < skyline->size; r++) {
        skyline->base[r] = skyline->entries - skyline->first[r];
        skyline->entries += r + 1 - skyline->first[r];
    }
    TBVP_RESERVE(pool, skyline->matrix, skyline->entries);
    TBVP_RESERVE(pool, skyline->factors, skyline->entries);
    TBVP_TRY(tbvp_pool_status(pool));
    memset(skyline->matrix, 0, skyline->entries * sizeof *skyline->matrix);
    return TBVP_OK;
}

void tbvp_skyline_add(tbvp_skyline *skyline, size_t count, const size_t *index,
                      const double *value) {
    for (size_t a = 0; a < count; a++) {
        double *row = skyline->matrix + skyline->base[index[a]];
        for (size_t b = 0; b < count; b++)
            if (index[b] <= index[a])
                row[index[b]] += value[a] * value[b];
    }
}

static double dot(const double *a, const double *b, size_t from, size_t to) {
    double sum = 0;
    for (size_t k = from; k < to; k++)
        sum += a[k] * b[k];
    return sum;
}

/* The diagonal of the factors holds reciprocals. */
bool tbvp_skyline_factor(tbvp_skyline *skyline, double shift, const double *weight) {
    for (size_t r = 0; r < skyline->size; r++) {
        const double *given = skyline->matrix + skyline->base[r];
        double *row = skyline->factors + skyline->base[r];
        const size_t first = skyline->first[r];
        for (size_t c = first; c < r; c++) {
            const double *above = skyline->factors + skyline->base[c];
            const size_t from = first > skyline->first[c] ? first : skyline->first[c];
            row[c] = (given[c] - dot(row, above, from, c)) * above[c];
        }
        const double pivot = given[r] + shift * weight[r] - dot(row, row, first, r);
        if (!(pivot > 0))
            return false;
        row[r] = 1 / sqrt(pivot);
    }
    return true;
}

void tbvp_skyline_solve(const tbvp_skyline *skyline, double *vector) {
    for (size_t r = 0; r < skyline->size; r++) {
        const double *row = skyline->factors + skyline->base[r];
        vector[r] = (vector[r] - dot(row, vector, skyline->first[r], r)) * row[r];
    }
    for (size_t r = skyline->size; r-- > 0;) {
        const double *row = skyline->factors + skyline->base[r];
        vector[r] *= row[r];
        for (size_t c = skyline->first[r]; c < r; c++)
            vector[c] -= row[c] * vector[r];
    }
}
