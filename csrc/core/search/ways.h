/* The ways of trying to get from the guess to a solution, and the search that they share. */
#ifndef TBVP_WAYS_H
#define TBVP_WAYS_H

#include "cold_start/path.h"
#include "search/nearby.h"

/* A guess on fewer intervals than this may be too coarse to interpolate at a high order. */
#define TBVP_COARSE_GUESS 60

typedef struct {
    tbvp_solver *solver;
    const tbvp_state *guess; /* the user's, perhaps thinned, or `mended` */
    tbvp_finding finding;    /* of the last attempt */
    bool continued;          /* an attempt has left the guess behind */
    bool missed;             /* an attempt found a solution, but not to the tolerance */
    bool met_nan;            /* an attempt left fun's domain */
    bool descended, sharpened;
    /* The homotopy that got farthest; `reached` is 0 if none has started. */
    struct {
        tbvp_homotopy_kind kind;
        double reached;
    } farthest;
    /* What Newton's method last made of the guess. */
    struct {
        tbvp_status status;
        bool moved;       /* it could take a step */
        bool degenerate;  /* its Jacobian was singular, or all but */
        bool linear;      /* as in linear.h */
        double stiffness; /* as in guess.h, where it gave up */
    } newton;
    tbvp_state mended, astray, scratch; /* `astray` is where Newton gave up */
    tbvp_curve fuller;
    tbvp_nearby nearby;
    tbvp_path path;
    int8_t *signs;
} tbvp_search;

/* Whether the guess lies on fewer nodes than the user gave. */
bool tbvp_search_thinned(const tbvp_search *search);

/* What a way may be told. */
typedef struct {
    tbvp_patience patience;
    int intervals; /* at least: the user's, and those divided if they are too few */
    tbvp_route route;
} tbvp_manner;

/* Each leaves its solution, or its last iterate, in the solver. */
typedef tbvp_status tbvp_way(tbvp_search *search, const tbvp_manner *manner);

/* Newton's method from the guess, on a mesh graded as in linear.h, and from where it gave up. */
tbvp_way tbvp_try_newton, tbvp_try_grading, tbvp_try_resuming;

/* The same from a guess with more of the user's nodes, or mended as in mending.h, which all later
 * attempts then start from. */
tbvp_way tbvp_try_unthinning, tbvp_try_repairing, tbvp_try_nudging;

/* The same at a low order and a rough tolerance, which see a smoother problem; with steps that
 * need not descend; and with each component held to the sign that it had throughout the guess, if
 * Newton's method lost that. */
tbvp_way tbvp_try_low_order, tbvp_try_leaping, tbvp_try_signs;

/* As in nearby.h, continuation.h and sharpening.h. */
tbvp_way tbvp_try_descending, tbvp_try_homotopy, tbvp_try_sharpening;

/* A homotopy under the atol that guess.h finds for a problem in small units. */
tbvp_way tbvp_try_own_units;

/* The homotopy that got farthest, by another route. */
tbvp_way tbvp_try_path_again;

/* For nearly vertical layers: from a guess graded as in spikes.h, and as in swapped.h. */
tbvp_way tbvp_try_focusing, tbvp_try_swapping;

#endif
