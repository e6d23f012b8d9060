/* How far each unknown may reasonably move, in its own units. */
#include "base/common.h"
#include "problem/iterate.h"

/* A parameter that hardly acts yet is still taken to move by at most this many times itself. */
#define PARAMETER_REACH 100
/* A share of a term that is this small is not felt. */
#define FAINT 1e-4

/* The change in an unknown that would move some component by its size along the interval. */
static double felt_change(const tbvp_iterate *iterate, const double *size, size_t unknown) {
    const size_t n = iterate->n, np = iterate->np, points = tbvp_curve_points(&iterate->curve);
    double least = INFINITY;
    for (size_t r = 0; r < n; r++) {
        double sum = 0;
        for (size_t row = r; row < points * n && size[r] > 0; row += n)
            sum += fabs(unknown < n ? iterate->jacobian.by_y[row * n + unknown]
                                    : iterate->jacobian.by_p[row * np + unknown - n]);
        if (sum > 0)
            least = smaller(size[r] * ((double)points / sum), least);
    }
    return least / tbvp_curve_length(&iterate->curve);
}

/* Makes the components of each condition large enough to meet it. */
static void enlarge_for_conditions(const tbvp_iterate *iterate, double *size) {
    const tbvp_conditions *conditions = &iterate->conditions;
    const int values = conditions->columns - iterate->np;
    for (int r = 0; r < conditions->rows; r++) {
        double terms = 0;
        int leader = 0;
        for (int c = 0; c < values; c++) {
            const int k = tbvp_conditions_unknown(conditions, c);
            const double term = fabs(tbvp_conditions_derivative(conditions, r, c)) * size[k];
            leader = term > terms ? k : leader;
            terms = larger(term, terms);
        }
        /* A slope that is all but zero would ask for any size at all. */
        if (fabs(conditions->residual[r]) * FAINT < terms)
            size[leader] *= larger(fabs(conditions->residual[r]) / terms, 1);
    }
}

void tbvp_natural_sizes(const tbvp_iterate *iterate, bool literally, double *size) {
    const size_t n = iterate->n, values = tbvp_curve_points(&iterate->curve) * n;
    memset(size, 0, n * sizeof *size);
    for (size_t at = 0; at < values; at++)
        size[at % n] = larger(fabs(iterate->curve.y[at]), size[at % n]);
    double largest = 0;
    for (size_t k = 0; k < n; k++) {
        size[k] = literally || size[k] > iterate->settings->atol[k] ? size[k] : 0;
        largest = larger(size[k], largest);
    }
    /* A derivative that should be zero is noise, and would give any size at all. */
    const double ceiling = largest * larger(1 / tbvp_curve_length(&iterate->curve), 1);
    for (size_t pass = 0; pass < n; pass++) {
        for (size_t k = 0; k < n; k++) {
            const double change = size[k] > 0 ? INFINITY : felt_change(iterate, size, k);
            size[k] = isfinite(change) ? smaller(change, ceiling) : size[k];
        }
    }
    for (size_t k = 0; k < n; k++)
        size[k] = size[k] > 0 ? size[k] : tbvp_iterate_blank_size(iterate, (int)k);
    enlarge_for_conditions(iterate, size);
    for (size_t c = 0; c < (size_t)iterate->np; c++) {
        const double own = fabs(iterate->p[c]), change = felt_change(iterate, size, n + c);
        size[n + c] = larger(own, smaller(change, PARAMETER_REACH * larger(own, 1)));
    }
}

/* The change in a parameter that would match the terms of some condition. */
static double change_felt_by_conditions(const tbvp_iterate *iterate, int parameter) {
    const tbvp_conditions *conditions = &iterate->conditions;
    double least = INFINITY;
    for (int r = 0; r < conditions->rows; r++) {
        double terms = fabs(conditions->residual[r]), slope = 0;
        for (int c = 0; c < conditions->columns; c++) {
            const int unknown = tbvp_conditions_unknown(conditions, c);
            const double entry = fabs(tbvp_conditions_derivative(conditions, r, c));
            terms += entry * larger(fabs(conditions->z[c]), iterate->typical[unknown]);
            slope += unknown == iterate->n + parameter ? entry : 0;
        }
        least = slope > 0 ? smaller(terms / slope, least) : least;
    }
    return least;
}

bool tbvp_enlarge_unfelt_parameters(tbvp_iterate *iterate) {
    bool any = false;
    for (int c = 0; c < iterate->np; c++) {
        const size_t unknown = (size_t)iterate->n + c;
        const double own = fabs(iterate->p[c]);
        if (own == 0 || own >= FAINT)
            continue;
        const double felt = smaller(felt_change(iterate, iterate->typical, unknown),
                                    smaller(change_felt_by_conditions(iterate, c), 1));
        if (own < FAINT * felt) {
            iterate->typical[unknown] = iterate->least_size[unknown] = felt;
            any = true;
        }
    }
    return any;
}
