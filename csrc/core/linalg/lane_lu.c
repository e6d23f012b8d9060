#include "linalg/lane_lu.h"

#include "linalg/dense_lu.h"

/* The lanes share a pivot row wherever its entry is this share of the largest in the column. */
#define PIVOT_SHARE 0.25
/* LAPACK is faster once this many pivots remain and a pivot changes one in so many entries. */
#define DENSE_PIVOTS 64
#define DENSE_SHARE 3

/* One pivot. Its indices are this header, the rows of its multipliers, the columns of its row's
 * entries, and the two counts again, for the way back. Its values are the multipliers, the entries
 * and the pivot's reciprocal. */
typedef struct {
    int row, multipliers, entries;
    int exchanged;         /* whether any lane's own pivot lay in another row... */
    int other[TBVP_LANES]; /* ...and which */
} step;

#define HEADER ((int)(sizeof(step) / sizeof(int)))
#define TRAILER 2

size_t tbvp_lane_lu_room(int rows, int columns, int pivots) {
    const size_t entries =
        (size_t)rows * columns -
        (pivots < DENSE_PIVOTS ? (size_t)(rows - pivots) * (columns - pivots) : 0);
    return entries + (size_t)pivots * (HEADER + TRAILER) + (TBVP_LANES + 2) * (size_t)rows +
           (pivots < DENSE_PIVOTS ? 0 : TBVP_LANES * (size_t)columns);
}

static inline const step *next_step(const step *pivot) {
    return (const step *)((const int *)(pivot + 1) + pivot->multipliers + pivot->entries + TRAILER);
}

static inline void exchange(double *a, double *b) {
    const double held = *a;
    *a = *b;
    *b = held;
}

/* Brings a lane's largest entry of the column into the shared pivot row. */
static void exchange_rows(const tbvp_lane_lu *lu, int k, lanes *matrix, const int *rows, int count,
                          int lane, step *pivot) {
    const lanes *column = matrix + (size_t)k * lu->rows;
    int best = pivot->row;
    for (int i = 0; i < count; i++)
        best = fabs(LANE(column[rows[i]], lane)) > fabs(LANE(column[best], lane)) ? rows[i] : best;
    for (size_t c = k; c < (size_t)lu->columns; c++)
        exchange(&LANE(matrix[c * lu->rows + best], lane),
                 &LANE(matrix[c * lu->rows + pivot->row], lane));
    pivot->exchanged = true;
    pivot->other[lane] = best;
}

/* Picks the pivot among the column's rows[count] and takes it off that list. False if singular. */
TBVP_SPECIALISED bool choose_pivot(const tbvp_lane_lu *lu, int k, lanes *matrix, int *rows,
                                   int count, step *pivot) {
    const lanes *column = matrix + (size_t)k * lu->rows;
    lanes largest = lanes_all(0);
    double first_largest = 0;
    int best = 0;
    for (int i = 0; i < count; i++) {
        const lanes size = lanes_abs(column[rows[i]]);
        largest = lanes_larger(size, largest);
        best = LANE(size, 0) > first_largest ? i : best;
        first_largest = larger(LANE(size, 0), first_largest);
    }
    const int row = rows[best];
    *pivot = (step){row, count - 1, 0, false, {row, row, row, row}};
    for (int lane = 0; lane < TBVP_LANES; lane++) {
        const double size = LANE(largest, lane);
        if (!(size >= DBL_MIN / PIVOT_SHARE && size <= DBL_MAX))
            return false;
        if (fabs(LANE(column[row], lane)) < PIVOT_SHARE * size)
            exchange_rows(lu, k, matrix, rows, count, lane, pivot);
    }
    rows[best] = rows[count - 1];
    return true;
}

/* Moves the pivot's column and row out of the matrix, and updates what they span. */
TBVP_SPECIALISED void eliminate(const tbvp_lane_lu *lu, int k, lanes *restrict matrix, step *pivot,
                                tbvp_cursor *cursor) {
    const size_t stride = lu->rows;
    const int count = pivot->multipliers, last = lu->columns;
    const int *rows = cursor->indices + HEADER;
    int *columns = cursor->indices + HEADER + count, entries = 0;
    lanes *column = matrix + k * stride, *row = matrix + pivot->row;
    lanes *restrict multiplier = cursor->values, *restrict entry = multiplier + count;
    const lanes reciprocal = lanes_div(lanes_all(1), column[pivot->row]);
    column[pivot->row] = lanes_all(0);
    for (int i = 0; i < count; i++) {
        multiplier[i] = lanes_mul(column[rows[i]], reciprocal);
        column[rows[i]] = lanes_all(0);
    }
    for (int c = k + 1; c < last; c++) {
        columns[entries] = c;
        entries += lanes_any(row + c * stride);
    }
    for (int e = 0; e < entries; e++) {
        entry[e] = row[columns[e] * stride];
        row[columns[e] * stride] = lanes_all(0);
    }
    int e = 0;
    for (; e + 1 < entries; e += 2) {
        lanes *one = matrix + columns[e] * stride, *two = matrix + columns[e + 1] * stride;
        const lanes first = entry[e], second = entry[e + 1];
        for (int i = 0; i < count; i++) {
            const int r = rows[i];
            const lanes factor = multiplier[i];
            one[r] = lanes_sub(one[r], lanes_mul(factor, first));
            two[r] = lanes_sub(two[r], lanes_mul(factor, second));
        }
    }
    for (int i = 0; e < entries && i < count; i++) {
        lanes *target = matrix + columns[e] * stride + rows[i];
        *target = lanes_sub(*target, lanes_mul(multiplier[i], entry[e]));
    }
    entry[entries] = reciprocal;
    columns[entries] = count;
    columns[entries + 1] = pivot->entries = entries;
    cursor->values += count + entries + 1;
    cursor->indices = columns + entries + TRAILER;
}

static tbvp_dense_lu rest_shape(const tbvp_lane_lu *lu) {
    return tbvp_dense_shape(lu->rows - lu->steps, lu->columns - lu->steps, lu->pivots - lu->steps);
}

static double *dense_matrix(const tbvp_lane_lu *lu, const tbvp_dense_lu *shape, int lane) {
    return (double *)lu->rest.values + lane * tbvp_dense_size(shape);
}

static int *dense_order(const tbvp_lane_lu *lu, const tbvp_dense_lu *shape, int lane) {
    return lu->rest.indices + (size_t)(1 + lane) * shape->rows;
}

/* The emptied matrix lends its memory to each lane's left-over equations. */
static tbvp_status factor_rest(const tbvp_lane_lu *lu, const tbvp_host *host, lanes *matrix,
                               tbvp_cursor *cursor, lanes *rest) {
    const tbvp_dense_lu shape = rest_shape(lu);
    const int *rows = lu->rest.indices, height = lu->rows - lu->pivots;
    for (size_t c = 0; c < (size_t)shape.columns; c++) {
        lanes *column = matrix + (c + lu->steps) * lu->rows;
        for (int lane = 0; lane < lu->used; lane++)
            for (int r = 0; r < shape.stride; r++)
                dense_matrix(lu, &shape, lane)[c * shape.stride + r] =
                    r < shape.rows ? LANE(column[rows[r]], lane) : 0;
        memset(column, 0, lu->rows * sizeof *column);
        TBVP_TRY(tbvp_poll(host));
    }
    const size_t entries = (size_t)height * (lu->columns - lu->pivots);
    double *left_over = (double *)matrix;
    for (int lane = 0; lane < TBVP_LANES; lane++) {
        if (lane < lu->used)
            TBVP_TRY(tbvp_dense_factor(&shape, host, dense_matrix(lu, &shape, lane),
                                       dense_order(lu, &shape, lane), left_over, height));
        for (size_t e = 0; e < entries; e++)
            LANE(rest[e], lane) = left_over[e];
    }
    memset(left_over, 0, entries * sizeof *left_over);
    cursor->values += tbvp_dense_size(&shape);
    cursor->indices += (size_t)TBVP_LANES * shape.rows;
    return TBVP_OK;
}

/* Lists the rows that no step took. */
static inline void list_rest(const tbvp_lane_lu *lu, int *rows) {
    for (int r = 0; r < lu->rows; r++)
        rows[r] = r;
    const step *pivot = (const step *)lu->first.indices;
    for (int k = 0; k < lu->steps; k++, pivot = next_step(pivot))
        rows[pivot->row] = -1;
    for (int r = 0, count = 0; r < lu->rows; r++) {
        const bool remains = rows[r] >= 0;
        rows[count] = r;
        count += remains;
    }
}

TBVP_VECTORISED tbvp_status tbvp_lane_lu_factor(tbvp_lane_lu *factors, const tbvp_host *host,
                                                lanes *matrix, tbvp_cursor *cursor, lanes *rest) {
    tbvp_lane_lu own = *factors, *lu = &own;
    tbvp_cursor at = lu->first = *cursor;
    int k = 0, entries = lu->columns;
    for (; k < lu->pivots; k++) {
        step *pivot = (step *)at.indices;
        int *rows = at.indices + HEADER, count = 0;
        for (int r = 0; r < lu->rows; r++) {
            rows[count] = r;
            count += lanes_any(matrix + (size_t)k * lu->rows + r);
        }
        if (lu->pivots - k >= DENSE_PIVOTS) {
            TBVP_TRY(tbvp_poll(host));
            if ((double)count * entries * DENSE_SHARE > (double)(lu->rows - k) * (lu->columns - k))
                break;
        }
        if (!choose_pivot(lu, k, matrix, rows, count, pivot))
            return TBVP_SINGULAR;
        eliminate(lu, k, matrix, pivot, &at);
        entries = pivot->entries;
    }
    lu->steps = k;
    lu->rest = at;
    list_rest(lu, at.indices);
    *factors = own;
    *cursor = (tbvp_cursor){at.values, at.indices + lu->rows - k};
    if (k < lu->pivots)
        return factor_rest(factors, host, matrix, cursor, rest);
    for (size_t c = k; c < (size_t)lu->columns; c++) {
        for (int r = 0; r < lu->rows - k; r++) {
            *rest++ = matrix[c * lu->rows + at.indices[r]];
            matrix[c * lu->rows + at.indices[r]] = lanes_all(0);
        }
    }
    return TBVP_OK;
}

static void reduce_rest(const tbvp_lane_lu *lu, lanes *right, lanes *partial, lanes *rest) {
    const tbvp_dense_lu shape = rest_shape(lu);
    double *own = (double *)(right + lu->rows), *reduced = own + shape.stride;
    for (int lane = 0; lane < TBVP_LANES; lane++) {
        for (int r = 0; r < shape.stride; r++)
            own[r] = r < shape.rows ? LANE(right[lu->rest.indices[r]], lane) : 0;
        if (lane < lu->used)
            tbvp_dense_reduce(&shape, dense_matrix(lu, &shape, lane), dense_order(lu, &shape, lane),
                              own, reduced, reduced + shape.pivots);
        for (int r = 0; r < shape.pivots; r++)
            LANE(partial[lu->steps + r], lane) = reduced[r];
        for (int r = shape.pivots; r < shape.rows; r++)
            LANE(rest[r - shape.pivots], lane) = reduced[r];
    }
}

TBVP_VECTORISED void tbvp_lane_lu_reduce(const tbvp_lane_lu *lu, lanes *right, lanes *partial,
                                         lanes *rest) {
    tbvp_cursor at = lu->first;
    for (int k = 0; k < lu->steps; k++) {
        const step *pivot = (const step *)at.indices;
        const int count = pivot->multipliers, *rows = at.indices + HEADER;
        for (int lane = 0; pivot->exchanged && lane < TBVP_LANES; lane++)
            exchange(&LANE(right[pivot->row], lane), &LANE(right[pivot->other[lane]], lane));
        const lanes value = partial[k] = right[pivot->row];
        for (int i = 0; i < count; i++)
            right[rows[i]] = lanes_sub(right[rows[i]], lanes_mul(at.values[i], value));
        at.values += count + pivot->entries + 1;
        at.indices += HEADER + count + pivot->entries + TRAILER;
    }
    if (lu->steps < lu->pivots)
        reduce_rest(lu, right, partial, rest);
    else
        for (int r = 0; r < lu->rows - lu->pivots; r++)
            rest[r] = right[at.indices[r]];
}

static void substitute_rest(const tbvp_lane_lu *lu, lanes *unknowns) {
    const tbvp_dense_lu shape = rest_shape(lu);
    double *own = (double *)(unknowns + lu->columns);
    for (int lane = 0; lane < lu->used; lane++) {
        for (int c = 0; c < shape.columns; c++)
            own[c] = LANE(unknowns[lu->steps + c], lane);
        tbvp_dense_substitute(&shape, dense_matrix(lu, &shape, lane), dense_order(lu, &shape, lane),
                              own + shape.pivots, own);
        for (int c = 0; c < shape.pivots; c++)
            LANE(unknowns[lu->steps + c], lane) = own[c];
    }
}

TBVP_VECTORISED void tbvp_lane_lu_substitute(const tbvp_lane_lu *lu, lanes *unknowns) {
    if (lu->steps < lu->pivots)
        substitute_rest(lu, unknowns);
    tbvp_cursor at = lu->rest;
    for (int k = lu->steps - 1; k >= 0; k--) {
        const int count = at.indices[-2], entries = at.indices[-1];
        const int *columns = at.indices - TRAILER - entries;
        const lanes *entry = at.values - 1 - entries;
        lanes sum = unknowns[k];
        for (int e = entries - 1; e >= 0; e--)
            sum = lanes_sub(sum, lanes_mul(entry[e], unknowns[columns[e]]));
        unknowns[k] = lanes_mul(sum, entry[entries]);
        at.values -= count + entries + 1;
        at.indices -= HEADER + count + entries + TRAILER;
    }
}

int tbvp_lane_lu_sign(const tbvp_lane_lu *lu, int lane) {
    const step *first = (const step *)lu->first.indices, *pivot = first;
    const lanes *values = lu->first.values;
    bool negative = false;
    for (int k = 0; k < lu->steps; k++, pivot = next_step(pivot)) {
        values += pivot->multipliers + pivot->entries + 1;
        negative ^= (LANE(values[-1], lane) < 0) ^ (pivot->other[lane] != pivot->row);
        /* The row passes those above it that are not taken yet. */
        negative ^= pivot->row % 2;
        for (const step *earlier = first; earlier != pivot; earlier = next_step(earlier))
            negative ^= earlier->row < pivot->row;
    }
    const tbvp_dense_lu shape = rest_shape(lu);
    if (shape.pivots > 0)
        negative ^= tbvp_dense_sign(&shape, dense_matrix(lu, &shape, lane),
                                    dense_order(lu, &shape, lane)) < 0;
    return negative ? -1 : 1;
}
