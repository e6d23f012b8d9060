/* The core's interface. The core has no global state, prints nothing and knows no Python.
 * Arrays are row-major with the point first: y[point][component]. */
#ifndef TBVP_H
#define TBVP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* s stages give order 2s - 2. Beyond 11 the rounding in the tableau outweighs the gain. */
#define TBVP_MAX_STAGES 11
/* Keeps every index into an interval's matrix inside a 32-bit LAPACK integer. */
#define TBVP_MAX_UNKNOWNS 2000
/* Bounds the power series that derivatives are read from. */
#define TBVP_MAX_DERIVATIVE 24

typedef enum {
    TBVP_ABORTED = -2, /* a callback asked to stop */
    TBVP_NO_MEMORY = -1,
    TBVP_OK = 0,
    TBVP_MAX_NODES = 1,
    TBVP_SINGULAR = 2,
    TBVP_BC_UNMET = 3,
    TBVP_DIVERGED = 4,   /* Newton, and continuation if allowed, found no solution */
    TBVP_PRECISION = 5,  /* rounding or conditioning puts the tolerance out of reach */
    TBVP_NOT_FINITE = 6, /* a callback gives NaN or infinity, and no step avoids it */
} tbvp_status;

/* Column-major LAPACK and BLAS, with arguments by value so that the host hides the integer
 * width. Pivots count from 0. */
typedef struct {
    /* dgetrf; a zero pivot is left on the diagonal for the caller to find. */
    void (*getrf)(int rows, int columns, double *a, int lda, int *pivots);
    /* dtrsm: b = inverse(L) b, where L is the unit lower triangle of a. */
    void (*trsm)(int rows, int columns, const double *a, int lda, double *b, int ldb);
    /* dgemm: c -= a b, where a is rows by inner. */
    void (*gemm)(int rows, int columns, int inner, const double *a, int lda, const double *b,
                 int ldb, double *c, int ldc);
} tbvp_lapack;

typedef struct {
    int mesh; /* counts from 1 */
    size_t nodes;
    double error;       /* estimated, comparable with tol; NaN if Newton failed */
    double bc_residual; /* the largest */
    double reached;     /* the share of the continuation done; 1 on the user's own problem */
} tbvp_progress;

/* What the core needs from its surroundings. A callback that returns nonzero aborts the solve. */
typedef struct {
    void *context;
    void *(*allocate)(void *context, size_t bytes); /* NULL on failure; need not be zeroed */
    void (*release)(void *context, void *memory);   /* never given NULL */
    int (*poll)(void *context);                     /* called often, so cheap; may be NULL */
    int (*report)(void *context, const tbvp_progress *progress); /* once a mesh; may be NULL */
    tbvp_lapack lapack;
} tbvp_host;

/* y' = fun(x, y, p) + S y / (x - a), with bc(y(a), y(b), p) = 0.
 * A callback returns nonzero to abort, and writes NaN where it cannot evaluate. If that is at an
 * end, the solution sought is the one that is bounded there. */
typedef struct {
    int n;  /* equations */
    int np; /* unknown parameters */
    void *context;
    /* x[count], y[count][n] -> f[count][n] */
    int (*fun)(void *context, size_t count, const double *x, const double *y, const double *p,
               double *f);
    /* -> dfdy[count][n][n], dfdp[count][n][np]; may be NULL */
    int (*fun_jac)(void *context, size_t count, const double *x, const double *y, const double *p,
                   double *dfdy, double *dfdp);
    /* -> residual[n + np] */
    int (*bc)(void *context, const double *ya, const double *yb, const double *p, double *residual);
    /* -> dya[n + np][n], dyb[n + np][n], dp[n + np][np]; may be NULL */
    int (*bc_jac)(void *context, const double *ya, const double *yb, const double *p, double *dya,
                  double *dyb, double *dp);
    const double *singular; /* S[n][n], or NULL */
    /* Joints cut the interval into regions, each solved as if it stood alone. bc then gets
     * ya[regions][n] and yb[regions][n], the first and the last value of each, and gives n
     * residuals for each region and np more. A joint has a length, in which fun is to give zeros,
     * and the guess has a node on each of its edges. */
    size_t joints;
    const double *edges; /* [joints][2], rising */
    int auxiliary;       /* the last components, which the caller drops, so that none is an axis */
} tbvp_problem;

/* What stands for a component y in a chart: y itself, 1 / y or log |y|. Stored curves hold these
 * values. */
typedef enum { TBVP_PLAIN, TBVP_FLIP, TBVP_LOG, TBVP_MAPS } tbvp_map;

/* The coordinates in which one interval is solved. */
typedef struct {
    int axis;           /* the independent variable: 0 for x, k + 1 for y[k] (the k-swap) */
    const uint8_t *map; /* [n]: a tbvp_map each; plain at the axis */
} tbvp_chart;

/* A solution as a curve in (x, y). Interval i has the points i * (stages - 1) + j, j < stages,
 * at the Lobatto abscissae of its axis; its first and last points are nodes. In the interval's
 * chart, the curve is the polynomial through those points plus `bubble` times the one of degree
 * `stages` that vanishes at them. Two stages, with zeros for all but x and y, make a polyline. */
typedef struct {
    int n;
    int stages;
    size_t intervals;
    double *x;      /* [points] */
    double *x_low;  /* [points]: a point lies at x + x_low, so layers may be thinner than an ulp */
    double *y;      /* [points][n] */
    double *bubble; /* [intervals][n] */
    int32_t *axis;  /* [intervals] */
    uint8_t *map;   /* [intervals][n] */
    /* [intervals][2], each a sum of two doubles outside its interval, where log |x - centre| stands
     * for x. NaN where x is plain. NULL, in a guess or a solution, if it is plain throughout. */
    double *centre;
} tbvp_curve;

typedef enum { TBVP_CHARTS_AUTO, TBVP_CHARTS_IDENTITY, TBVP_CHARTS_CALLBACK } tbvp_strategy;
typedef enum { TBVP_MESH_ADAPTIVE, TBVP_MESH_FIXED, TBVP_MESH_PAPER } tbvp_refinement;

typedef struct {
    double tol;
    const double *atol; /* [n], positive */
    double bc_tol;
    size_t max_nodes;
    int stages; /* 2 to TBVP_MAX_STAGES, or 0 to choose from the tolerance */
    bool continuation;
    tbvp_strategy strategy;
    /* With TBVP_CHARTS_CALLBACK, given the problem's context:
     * x[nodes], y[nodes][n], slopes f[nodes][n] -> axis[nodes - 1], map[nodes - 1][n] */
    int (*choose_charts)(void *context, size_t nodes, const double *x, const double *y,
                         const double *f, int32_t *axis, uint8_t *map);
    tbvp_refinement refinement;
    struct {
        double bound, h_min, h_max; /* the paper's M and its step limits */
    } paper_rule;
} tbvp_settings;

typedef struct {
    size_t fun_calls, fun_points, jacobians, bc_calls;
    size_t factorizations, newton_steps, meshes, continuation_steps;
} tbvp_work;

/* What the search learnt about the problem, beyond the status. */
typedef enum {
    TBVP_NOTHING_FOUND,
    TBVP_NOT_ISOLATED,    /* the curve is a solution, and so are others beside it */
    TBVP_ILL_CONDITIONED, /* Newton failed where rounding swamps its steps */
    TBVP_NOT_SMOOTH,      /* the curve solves fun with its jumps, kinks or edges smoothed */
    TBVP_UNRESOLVED,      /* Newton converged, but on no mesh that resolved the curve */
    TBVP_COUPLED,         /* fun at one point depends on y at the others */
} tbvp_finding;

/* Its arrays come from the host's allocator; tbvp_solution_free returns those that are not NULL. */
typedef struct {
    tbvp_curve curve;
    double *p;        /* [np] */
    double *error;    /* [intervals]: max |error| / (atol / tol + |y|); NULL if not estimated */
    double *residual; /* [intervals]: root mean square of |y' - f| / (1 + |f|) */
    double bc_residual;
    bool continued; /* the guess alone did not do, and continuation was tried */
    tbvp_finding finding;
    bool jacobians_rejected; /* the given ones disagree with differences, which were used instead */
    double reached;          /* as in tbvp_progress, for the curve returned */
    double trouble_x;        /* where a failure shows, or NaN */
    int trouble_component;   /* the component or condition at fault, or -1 */
    bool trouble_in_bc;      /* trouble_component counts boundary conditions */
    tbvp_work work;
} tbvp_solution;

/* Any status from 0 up comes with a solution, the last iterate if it is a failure.
 * A negative status leaves nothing to free. */
tbvp_status tbvp_solve(const tbvp_host *host, const tbvp_problem *problem,
                       const tbvp_settings *settings, const tbvp_curve *guess, const double *p,
                       tbvp_solution *solution);
void tbvp_solution_free(const tbvp_host *host, tbvp_solution *solution);

/* The derivative of order nu with respect to x, at x[count] -> y[count][n]. The two ends give
 * the true end values. Outside them the end intervals are extended, and NaN gives NaN. */
void tbvp_curve_evaluate(const tbvp_curve *curve, int nu, size_t count, const double *x, double *y);

/* For each x, its interval and the fraction of the way along that interval's axis. */
void tbvp_curve_locate(const tbvp_curve *curve, size_t count, const double *x, int64_t *interval,
                       double *fraction);

/* The inverse of locate, which also reaches points between two doubles:
 * -> x[count], x_low[count], y[count][n], and speed[count] = dx / dfraction. */
void tbvp_curve_trace(const tbvp_curve *curve, size_t count, const int64_t *interval,
                      const double *fraction, double *x, double *x_low, double *y, double *speed);

/* Straight lines are to follow each component to `accuracy` of its range, or to its tolerance. */
typedef struct {
    double accuracy, tol;
    const double *atol; /* [n] */
    size_t most;        /* points to add */
} tbvp_outline;

/* Numbers for each component. All but three are levels of halving, which end at rounding. */
#define TBVP_OUTLINE_SCRATCH 128

/* The points that straight lines need besides x[count], which rises from end to end and has the
 * values y[count][n] -> added[most], in order. Returns how many, or more than `most`. */
size_t tbvp_curve_outline(const tbvp_curve *curve, const tbvp_outline *wanted, size_t count,
                          const double *x, const double *y, double *scratch, double *added);

/* The right-hand side g[n] in a chart, from f[n] at the point y[n]. Under the k-swap, slot k
 * stands for x. Unless df is NULL, also its Jacobian: df[n][1 + n + np] has the columns x, y, p,
 * and dg has the chart's independent variable, its n slots, p. */
void tbvp_chart_transform(int n, int np, tbvp_chart chart, const double *y, const double *f,
                          const double *df, double *g, double *dg);

/* The block solver on its own. Interval i gives blocks[i][n][2n + np] (u_i, u_i+1, p) and the
 * conditions give bc[n + np][2n + np] (u_0, u_last, p). `vector` holds the right-hand side,
 * intervals first, and is overwritten by (u_0, ..., u_last, p). */
tbvp_status tbvp_solve_blocks(const tbvp_host *host, int n, int np, size_t intervals,
                              const double *blocks, const double *bc, double *vector);

#endif
