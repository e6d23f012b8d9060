#include "search/lattice.h"

#include "base/common.h"

/* The edges of fun's domain are sought this many planes from the guess. */
#define EDGE_SEARCH 16
/* A component whose range is within this share of its size is measured by that size. */
#define CONSTANT 1e-3

/* Whether fun is finite along the curve when one component is given this value. */
static tbvp_status finite_on_plane(tbvp_lattice *lattice, size_t k, double value, bool *finite) {
    tbvp_iterate *iterate = lattice->iterate;
    tbvp_points points = tbvp_iterate_points(iterate);
    const size_t n = iterate->n, values = points.count * n;
    TBVP_RESERVE(iterate->pool, lattice->y, values);
    TBVP_RESERVE(iterate->pool, lattice->f, values);
    TBVP_TRY(tbvp_pool_status(iterate->pool));
    for (size_t at = 0; at < values; at++)
        lattice->y[at] = at % n == k ? value
                                     : clamp(points.y[at], lattice->blur.low[at % n],
                                             lattice->blur.high[at % n]);
    points.y = lattice->y;
    TBVP_TRY(tbvp_equations_evaluate(&iterate->equations, points, iterate->p, lattice->f));
    *finite = first_not_finite(lattice->f, values) == values;
    return TBVP_OK;
}

/* Moves an edge outwards, from plane to plane, for as long as fun is finite. */
static tbvp_status push_edge(tbvp_lattice *lattice, size_t k, double stride, double *edge) {
    for (int planes = 0; planes <= EDGE_SEARCH && isfinite(*edge); planes++) {
        bool finite = false;
        TBVP_TRY(finite_on_plane(lattice, k, *edge + stride, &finite));
        if (!finite)
            return TBVP_OK;
        *edge += stride;
    }
    *edge = copysign(INFINITY, stride);
    return TBVP_OK;
}

tbvp_status tbvp_lattice_scale(tbvp_lattice *lattice, double factor) {
    tbvp_blur *blur = &lattice->blur;
    lattice->width *= factor;
    lattice->iterate->equations.blur = NULL;
    for (int k = 0; k < lattice->iterate->n; k++) {
        const double spacing = blur->spacing[k] *= factor;
        double low = spacing * ceil(blur->low[k] / spacing),
               high = spacing * floor(blur->high[k] / spacing);
        TBVP_TRY(push_edge(lattice, k, -spacing, &low));
        TBVP_TRY(push_edge(lattice, k, spacing, &high));
        blur->low[k] = low;
        blur->high[k] = high;
    }
    lattice->iterate->equations.blur = blur;
    return TBVP_OK;
}

tbvp_status tbvp_lattice_lay(tbvp_lattice *lattice, tbvp_iterate *iterate, bool bounded,
                             double width) {
    *lattice = (tbvp_lattice){.iterate = iterate, .blur.n = iterate->n, .width = 1};
    const size_t n = iterate->n, values = tbvp_curve_points(&iterate->curve) * n;
    tbvp_blur *blur = &lattice->blur;
    if (!TBVP_RESERVE(iterate->pool, blur->spacing, 4 * n + iterate->np))
        return TBVP_NO_MEMORY;
    blur->low = blur->spacing + n + iterate->np;
    blur->high = blur->low + n;
    blur->steepest = blur->high + n;
    TBVP_TRY(tbvp_iterate_linearize(iterate, false));
    tbvp_natural_sizes(iterate, false, blur->spacing);
    for (size_t k = 0; k < n; k++) {
        double low = INFINITY, high = -INFINITY;
        for (size_t at = k; at < values; at += n) {
            low = smaller(iterate->curve.y[at], low);
            high = larger(iterate->curve.y[at], high);
        }
        const bool varies = high - low > CONSTANT * blur->spacing[k];
        blur->spacing[k] = exp2(round(log2(varies ? high - low : blur->spacing[k])));
        blur->low[k] = bounded ? low : -INFINITY;
        blur->high[k] = bounded ? high : INFINITY;
    }
    return tbvp_lattice_scale(lattice, width);
}
