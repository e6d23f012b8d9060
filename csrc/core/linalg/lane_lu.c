#include "linalg/lane_lu.h"

#include "linalg/dense_lu.h"

/* The lanes share a pivot row unless an entry of the column is this many times larger. */
#define MOST_GROWTH 4.0
/* LAPACK is faster once this many pivots remain and a pivot changes one in so many entries. */
#define DENSE_PIVOTS 64
#define DENSE_SHARE 4
/* With this many pivots the matrix outgrows the first cache. */
#define DEFERRING_PIVOTS 24
/* So many columns fit that cache, and share each multiplier that is fetched. */
#define SIDE_BY_SIDE 4

static inline void exchange(lanes *column, int k, const tbvp_pivot *pivot) {
    if (pivot->shared) {
        const lanes held = column[k];
        column[k] = column[pivot->other[0]];
        column[pivot->other[0]] = held;
        return;
    }
    for (int lane = 0; lane < TBVP_LANES; lane++) {
        const double held = LANE(column[k], lane);
        LANE(column[k], lane) = LANE(column[pivot->other[lane]], lane);
        LANE(column[pivot->other[lane]], lane) = held;
    }
}

static inline int largest_row(const lanes *column, int k, int end, int lane) {
    double largest = 0;
    int best = k;
    for (int r = k; r < end; r++) {
        const double size = fabs(LANE(column[r], lane));
        best = size > largest ? r : best;
        largest = larger(size, largest);
    }
    return best;
}

/* A large matrix does not stay in cache, so its outer columns wait and take the pivots later. */
static inline int columns_in_step(const tbvp_lane_lu *lu) {
    return lu->pivots < DEFERRING_PIVOTS ? lu->columns : lu->pivots;
}

/* Gives each lane its own largest entry. False if one has none that will do. */
static bool pivot_by_lanes(const tbvp_lane_lu *lu, int k, tbvp_pivot *pivot) {
    const lanes *column = lu->matrix + (size_t)k * lu->rows;
    pivot->shared = false;
    for (int lane = 0; lane < TBVP_LANES; lane++) {
        pivot->other[lane] = largest_row(column, k, pivot->end, lane);
        if (!isnormal(LANE(column[pivot->other[lane]], lane)))
            return false;
    }
    for (size_t c = k; c < (size_t)columns_in_step(lu); c++)
        exchange(lu->matrix + c * lu->rows, k, pivot);
    return true;
}

/* Takes pivot k, which has `height` rows below it, and counts the columns that it changes. The
 * pivot's place gets its reciprocal. */
TBVP_SPECIALISED bool eliminate(const tbvp_lane_lu *lu, int k, int height, bool skip_zeros,
                                int *changed) {
    const size_t stride = lu->rows;
    const int others = columns_in_step(lu) - k - 1;
    lanes *own = lu->matrix + k * (stride + 1);
    int row = largest_row(own, 0, height + 1, 0);
    lu->pivot[k] = (tbvp_pivot){{k + row, k + row, k + row, k + row}, true, k + height + 1};
    const lanes size = lanes_abs(own[row]), limit = lanes_times(size, MOST_GROWTH);
    lanes unfit = lanes_either(lanes_exceeds(lanes_all(DBL_MIN), size),
                               lanes_exceeds(size, lanes_all(DBL_MAX)));
    for (int r = 0; r <= height; r++)
        unfit = lanes_either(unfit, lanes_exceeds(lanes_abs(own[r]), limit));
    if (lanes_any(&unfit)) {
        if (!pivot_by_lanes(lu, k, lu->pivot + k))
            return false;
        row = 0;
    }
    const lanes reciprocal = lanes_div(lanes_all(1), own[row]);
    own[row] = own[0];
    own[0] = reciprocal;
    for (int r = 1; r <= height; r++)
        own[r] = lanes_mul(own[r], reciprocal);
    int count = 0;
    for (int c = 1; c <= others; c++) {
        lanes *column = own + c * stride;
        const lanes entry = column[row];
        column[row] = column[0];
        column[0] = entry;
        if (skip_zeros && !lanes_any(column))
            continue;
        count++;
        for (int r = 1; r <= height; r++)
            column[r] = lanes_sub(column[r], lanes_mul(own[r], entry));
    }
    *changed = count;
    return true;
}

/* Takes `count` columns, which lie side by side, through the steps. */
TBVP_SPECIALISED void apply_steps(const tbvp_lane_lu *lu, int count, lanes *restrict right) {
    const lanes *column = lu->matrix;
    const size_t stride = lu->rows;
    for (int k = 0, steps = lu->steps; k < steps; k++, column += stride) {
        lanes value[SIDE_BY_SIDE];
        bool any = count == 1;
        for (int c = 0; c < count; c++) {
            exchange(right + c * stride, k, lu->pivot + k);
            value[c] = right[c * stride + k];
            any = any || lanes_any(right + c * stride + k);
        }
        for (int r = k + 1, end = any ? lu->pivot[k].end : 0; r < end; r++) {
            const lanes multiplier = column[r];
            for (int c = 0; c < count; c++)
                right[c * stride + r] =
                    lanes_sub(right[c * stride + r], lanes_mul(multiplier, value[c]));
        }
    }
}

#define HEIGHT(height)                                                                             \
    case height:                                                                                   \
        regular = eliminate(lu, k, height, false, &changed);                                       \
        break

/* LAPACK's part. Each of its columns holds the lanes one after the other. */
static tbvp_dense_lu rest_shape(const tbvp_lane_lu *lu) {
    const int k = lu->steps;
    return (tbvp_dense_lu){lu->rows - k, lu->columns - k, lu->pivots - k, TBVP_LANES * lu->rows,
                           true};
}

static double *rest_matrix(const tbvp_lane_lu *lu, int lane) {
    return (double *)(lu->matrix + (size_t)lu->steps * (lu->rows + 1)) +
           (size_t)lane * (lu->rows - lu->steps);
}

static int *rest_order(const tbvp_lane_lu *lu, int lane) {
    return (int *)(lu->pivot + lu->steps) + (size_t)lane * (lu->rows - lu->steps);
}

static tbvp_status factor_rest(const tbvp_lane_lu *lu, const tbvp_host *host, lanes *rest) {
    const tbvp_dense_lu shape = rest_shape(lu);
    for (size_t c = 0; c < (size_t)shape.columns; c++) {
        double *column = rest_matrix(lu, 0) + c * shape.stride;
        memcpy(rest, column, shape.rows * sizeof *rest);
        for (size_t lane = 0; lane < TBVP_LANES; lane++)
            for (int r = 0; r < shape.rows; r++)
                column[lane * shape.rows + r] = LANE(rest[r], lane);
        TBVP_TRY(tbvp_poll(host));
    }
    const int height = lu->rows - lu->pivots;
    const size_t entries = (size_t)height * (lu->columns - lu->pivots);
    double *left_over = (double *)(rest + entries);
    for (int lane = 0; lane < lu->used; lane++) {
        TBVP_TRY(tbvp_dense_factor(&shape, host, rest_matrix(lu, lane), rest_order(lu, lane),
                                   left_over, height));
        for (size_t e = 0; e < entries; e++)
            LANE(rest[e], lane) = left_over[e];
    }
    return TBVP_OK;
}

/* Takes pivots until LAPACK would be faster, and counts them. */
TBVP_SPECIALISED tbvp_status take_steps(const tbvp_lane_lu *lu, const tbvp_host *host, int *steps) {
    for (int k = 0, changed = 0; k < lu->pivots; *steps = ++k) {
        int height = lu->rows - k - 1;
        bool regular;
        switch (height) {
            HEIGHT(2);
            HEIGHT(3);
            HEIGHT(4);
            HEIGHT(5);
            HEIGHT(6);
            HEIGHT(7);
            HEIGHT(8);
        default:
            while (height > 0 && !lanes_any(lu->matrix + (size_t)k * (lu->rows + 1) + height))
                height--;
            if (lu->pivots - k >= DENSE_PIVOTS) {
                TBVP_TRY(tbvp_poll(host));
                if ((double)height * changed * DENSE_SHARE >
                    (double)(lu->rows - k) * (lu->pivots - k))
                    return TBVP_OK;
            }
            regular = eliminate(lu, k, height, true, &changed);
        }
        if (!regular)
            return TBVP_SINGULAR;
    }
    return TBVP_OK;
}

TBVP_VECTORISED tbvp_status tbvp_lane_lu_factor(tbvp_lane_lu *lu, const tbvp_host *host,
                                                lanes *rest) {
    const tbvp_lane_lu copy = *lu; /* which no store to the matrix can change */
    lu->steps = 0;
    TBVP_TRY(take_steps(&copy, host, &lu->steps));
    size_t next = columns_in_step(lu);
    for (; next + SIDE_BY_SIDE <= (size_t)lu->columns; next += SIDE_BY_SIDE) {
        if (lu->steps >= DENSE_PIVOTS)
            TBVP_TRY(tbvp_poll(host));
        apply_steps(lu, SIDE_BY_SIDE, lu->matrix + next * lu->rows);
    }
    for (; next < (size_t)lu->columns; next++)
        apply_steps(lu, 1, lu->matrix + next * lu->rows);
    if (lu->steps < lu->pivots)
        return factor_rest(lu, host, rest);
    for (size_t c = lu->pivots; c < (size_t)lu->columns; c++)
        for (int r = lu->pivots; r < lu->rows; r++)
            *rest++ = lu->matrix[c * lu->rows + r];
    return TBVP_OK;
}

static void reduce_rest(const tbvp_lane_lu *lu, lanes *right) {
    const tbvp_dense_lu shape = rest_shape(lu);
    double *own = (double *)(right + lu->rows), *reduced = own + shape.rows;
    for (int lane = 0; lane < lu->used; lane++) {
        for (int r = 0; r < shape.rows; r++)
            own[r] = LANE(right[lu->steps + r], lane);
        tbvp_dense_reduce(&shape, rest_matrix(lu, lane), rest_order(lu, lane), own, reduced,
                          reduced + shape.pivots);
        for (int r = 0; r < shape.rows; r++)
            LANE(right[lu->steps + r], lane) = reduced[r];
    }
}

TBVP_VECTORISED void tbvp_lane_lu_reduce(const tbvp_lane_lu *lu, lanes *restrict right) {
    apply_steps(lu, 1, right);
    if (lu->steps < lu->pivots)
        reduce_rest(lu, right);
}

static void substitute_rest(const tbvp_lane_lu *lu, lanes *unknowns) {
    const tbvp_dense_lu shape = rest_shape(lu);
    double *own = (double *)(unknowns + lu->columns);
    for (int lane = 0; lane < lu->used; lane++) {
        for (int c = 0; c < shape.columns; c++)
            own[c] = LANE(unknowns[lu->steps + c], lane);
        tbvp_dense_substitute(&shape, rest_matrix(lu, lane), rest_order(lu, lane),
                              own + shape.pivots, own);
        for (int c = 0; c < shape.pivots; c++)
            LANE(unknowns[lu->steps + c], lane) = own[c];
    }
}

TBVP_SPECIALISED void substitute(const tbvp_lane_lu *lu, int steps, lanes *restrict unknowns) {
    const size_t stride = lu->rows;
    const lanes *matrix = lu->matrix;
    for (size_t c = steps, columns = lu->columns; c < columns; c++) {
        const lanes value = unknowns[c];
        for (int r = 0; r < steps; r++)
            unknowns[r] = lanes_sub(unknowns[r], lanes_mul(matrix[c * stride + r], value));
    }
    for (int k = steps - 1; k >= 0; k--) {
        const lanes value = unknowns[k] = lanes_mul(unknowns[k], matrix[k * (stride + 1)]);
        for (int r = 0; r < k; r++)
            unknowns[r] = lanes_sub(unknowns[r], lanes_mul(matrix[k * stride + r], value));
    }
}

TBVP_VECTORISED void tbvp_lane_lu_substitute(const tbvp_lane_lu *lu, lanes *unknowns) {
    if (lu->steps < lu->pivots)
        substitute_rest(lu, unknowns);
    if (lu->steps == 5) /* one implicit component at the default tolerance */
        substitute(lu, 5, unknowns);
    else
        substitute(lu, lu->steps, unknowns);
}

int tbvp_lane_lu_sign(const tbvp_lane_lu *lu, int lane) {
    bool negative = false;
    for (int k = 0; k < lu->steps; k++)
        negative ^= (LANE(lu->matrix[(size_t)k * (lu->rows + 1)], lane) < 0) ^
                    (lu->pivot[k].other[lane] != k);
    const tbvp_dense_lu shape = rest_shape(lu);
    if (shape.pivots > 0)
        negative ^= tbvp_dense_sign(&shape, rest_matrix(lu, lane), rest_order(lu, lane)) < 0;
    return negative ? -1 : 1;
}
