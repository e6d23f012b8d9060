/* The differential equations as the scheme sees them: the user's fun with its rows scaled by the
 * continuation, plus the singular term, evaluated in batches. */
#ifndef TBVP_EQUATIONS_H
#define TBVP_EQUATIONS_H

#include "base/pool.h"
#include "equations/blur.h"

/* Where a callback last gave NaN or infinity. */
typedef struct {
    double x;
    int component;
    bool in_bc;
} tbvp_trouble;

/* Points laid out as in a curve. */
typedef struct {
    size_t count;
    const double *x, *x_low, *y;
} tbvp_points;

typedef struct {
    const tbvp_problem *problem;
    tbvp_pool *pool;
    tbvp_work *work;
    tbvp_trouble *trouble;
    double start, end;
    /* At the start and the end: fun is singular there, so it is not called there, f and its
     * Jacobian are zero, and the scheme leaves the point out. */
    bool open[2];
    bool couples_points;     /* fun is no function of one point, so no answer can be vouched for */
    bool needs_rising_x;     /* fun takes differences along x, so no call may repeat a point */
    bool on_path;            /* of a homotopy, and not yet at the user's own problem */
    const double *row_scale; /* [n], while on a path */
    tbvp_blur *blur;         /* if fun is smoothed, as in blur.h; otherwise NULL */
    double *inside;          /* scratch */
} tbvp_equations;

/* How many points one call of fun gets at most. */
size_t tbvp_equations_batch(const tbvp_equations *equations);

static inline tbvp_points tbvp_points_slice(tbvp_points points, int n, size_t first, size_t most) {
    const size_t rest = points.count - first;
    return (tbvp_points){rest < most ? rest : most, points.x + first, points.x_low + first,
                         points.y + first * n};
}

/* f[count][n], finite or not. */
tbvp_status tbvp_equations_evaluate(tbvp_equations *equations, tbvp_points points, const double *p,
                                    double *f);

/* The user's Jacobian, made that of the whole system: by_y[count][n][n], by_p[count][n][np]. */
tbvp_status tbvp_equations_given_jacobian(tbvp_equations *equations, tbvp_points points,
                                          const double *p, double *by_y, double *by_p);

/* TBVP_NOT_FINITE, with the place recorded, unless all of values[count][n][width] are finite. */
tbvp_status tbvp_equations_check(tbvp_equations *equations, tbvp_points points,
                                 const double *values, int width);

/* Updates f for row scales multiplied by 1 + change[n], without calling fun. */
void tbvp_equations_rescale(const tbvp_equations *equations, tbvp_points points,
                            const double *change, double *f);

#endif
