#include "newton/newton.h"

#include "base/common.h"

/* A step this small beside the curve is either in Newton's quadratic basin or is rounding noise;
 * damping helps with neither. */
#define LOCAL_STEP 1e-6
/* However loose atol is, the last step must be this small beside the curve itself. */
#define SETTLED_STEP 1e-2
/* Old factors are kept while each step shrinks by this much, or if they are large, at all
 * convincingly. */
#define GOOD_CONTRACTION 0.1
/* New factors cost about this many steps, so after that the bar rises. */
#define FEW_REUSES 2
/* An exponential approached from above contracts by 1/e at any distance, so convergence is
 * believed only below that. */
#define TRUSTED_CONTRACTION 0.3
/* Each gains a digit or more, so this many cross the range of doubles in a tail that decays. */
#define MAX_REUSES 40
/* This many slow steps in a row are no accident. */
#define SLOW_STEPS 4
/* A blank component's assumed size may be this far out before its differences are taken again. */
#define SIZE_SLACK 1e3
#define MAX_SIZE_PROBES 3
/* A step up to this size is extrapolated if the next is nearly a quarter of it, and parallel. It
 * stops a little short of a double root, where the Jacobian is singular. */
#define MODEL_STEP 0.1
#define NEAR_QUARTER 0.01
#define PARALLEL 0.01
#define SHORT_OF_ROOT 0.02

typedef enum { GO_ON, CONVERGED, STALLED } verdict;

static tbvp_status solve(tbvp_newton *newton, double *step) {
    tbvp_scheme_solve(&newton->scheme, step);
    if (newton->signs)
        tbvp_step_keep_signs(&newton->scheme.scaling, newton->signs, step);
    return tbvp_poll(newton->scheme.scaling.iterate->pool->host);
}

static tbvp_status factor_and_solve(tbvp_newton *newton, bool evaluated) {
    tbvp_iterate *iterate = newton->scheme.scaling.iterate;
    TBVP_RESERVE(iterate->pool, newton->step, tbvp_step_size(iterate));
    TBVP_RESERVE(iterate->pool, newton->reach, (size_t)iterate->n);
    if (!newton->linearized)
        TBVP_TRY(tbvp_iterate_linearize(iterate, evaluated));
    newton->linearized = false;
    TBVP_TRY(tbvp_scheme_factor(&newton->scheme));
    return solve(newton, newton->step);
}

/* A component guessed as zero has no size but what the first step gives it. */
static bool learn_sizes(tbvp_newton *newton) {
    tbvp_iterate *iterate = newton->scheme.scaling.iterate;
    bool far_out = false;
    tbvp_step_mean(&newton->scheme.scaling, newton->step, newton->reach);
    for (int k = 0; k < iterate->n; k++) {
        const double mean = newton->reach[k], assumed = iterate->typical[k];
        if (iterate->blank[k] && mean > iterate->settings->atol[k] && isfinite(mean)) {
            far_out |= mean > SIZE_SLACK * assumed || assumed > SIZE_SLACK * mean;
            iterate->typical[k] = mean;
        }
        newton->reach[k] = larger(mean, iterate->typical[k]);
    }
    return far_out;
}

tbvp_status tbvp_newton_direction(tbvp_newton *newton, bool evaluated) {
    TBVP_TRY(factor_and_solve(newton, evaluated));
    for (int probe = 0; learn_sizes(newton) && probe < MAX_SIZE_PROBES; probe++)
        TBVP_TRY(factor_and_solve(newton, true));
    return TBVP_OK;
}

/* Moves from the origin and leaves the step that the same factors give there in next_step. */
static tbvp_status try_step(tbvp_newton *newton, tbvp_effort effort, double damping) {
    tbvp_iterate *iterate = newton->scheme.scaling.iterate;
    if (!tbvp_step_take(&newton->scheme.scaling, newton->step, damping, effort.keep_order))
        return TBVP_DIVERGED;
    iterate->equations.work->newton_steps++;
    TBVP_TRY(tbvp_iterate_evaluate(iterate));
    return solve(newton, newton->next_step);
}

static double norm(const tbvp_newton *newton, const double *reach, const double *step) {
    return tbvp_step_norm(&newton->scheme.scaling, reach, step, 0, step);
}

/* Shortens the step until it passes the test, and suggests the damping for the next one. */
static tbvp_status damped_step(tbvp_newton *newton, tbvp_effort effort, double size,
                               double *damping, bool *full) {
    for (double lambda = effort.stride > 0 ? smaller(effort.stride / size, 1) : *damping;;) {
        tbvp_status status = try_step(newton, effort, lambda);
        if (status < 0)
            return status;
        double best = lambda / 4;
        if (status == TBVP_OK) {
            const double after = norm(newton, newton->reach, newton->next_step);
            *full = lambda == 1;
            if (effort.stride > 0 ||
                (*full && (after <= size / 2 || (size < LOCAL_STEP && after < SETTLED_STEP))))
                return TBVP_OK;
            /* The damping that a quadratic model of the step's curvature finds best. */
            best = lambda * lambda * size /
                   (2 * tbvp_step_norm(&newton->scheme.scaling, newton->reach, newton->next_step,
                                       1 - lambda, newton->step));
            if (after <= (1 - lambda / 4) * size) {
                *damping = clamp(2 * best, lambda, smaller(10 * lambda, 1));
                return TBVP_OK;
            }
            if (lambda <= effort.forgiven) {
                *damping = 1;
                return TBVP_OK;
            }
            best = larger(best, effort.forgiven);
            status = TBVP_DIVERGED;
        }
        tbvp_origin_restore(&newton->origin, newton->scheme.scaling.iterate);
        lambda = clamp(best, lambda / 10, lambda / 2);
        if (lambda < effort.min_damping)
            return status;
    }
}

/* Takes next_step without a call, unless the charts forbid it. */
static tbvp_status take_last_step(tbvp_newton *newton, tbvp_effort effort) {
    tbvp_iterate *iterate = newton->scheme.scaling.iterate;
    TBVP_TRY(tbvp_origin_save(&newton->origin, iterate));
    if (tbvp_step_take(&newton->scheme.scaling, newton->next_step, 1, effort.keep_order))
        tbvp_origin_extrapolate(&newton->origin, iterate);
    else
        tbvp_origin_restore(&newton->origin, iterate);
    return TBVP_OK;
}

static bool within_tolerance(const tbvp_newton *newton, tbvp_effort effort, double excess) {
    const tbvp_iterate *iterate = newton->scheme.scaling.iterate;
    return excess <= effort.accuracy &&
           (newton->tolerance.rough > 0 ||
            tbvp_conditions_unmet(&iterate->conditions, iterate->settings->bc_tol) < 0);
}

/* Once the bulk has converged, what is left shows only beside the tolerance: a tail that is still
 * falling by orders of magnitude, or noise. */
static verdict judge_locally(const tbvp_newton *newton, tbvp_effort effort, double excess,
                             double *contraction) {
    *contraction =
        excess / tbvp_step_excess(&newton->scheme.scaling, &newton->tolerance, newton->step);
    if (*contraction < TRUSTED_CONTRACTION)
        return within_tolerance(newton, effort, excess) ? CONVERGED : GO_ON;
    /* Noise differs from step to step, while a wrong Jacobian gives the same step again. */
    const double size = norm(newton, NULL, newton->step);
    const double news =
        tbvp_step_norm(&newton->scheme.scaling, NULL, newton->next_step, 1, newton->step);
    const bool noise = size < TBVP_ROUNDING_STEP || news > TRUSTED_CONTRACTION * size;
    return noise && (!(*contraction < 0.5) || excess <= effort.accuracy) ? STALLED : GO_ON;
}

/* After a full step: compares it with next_step. */
static tbvp_status judge(tbvp_newton *newton, tbvp_effort effort, verdict *outcome,
                         double *contraction) {
    const double before = norm(newton, newton->reach, newton->step);
    const double after = norm(newton, newton->reach, newton->next_step);
    *contraction = after / before;
    *outcome = GO_ON;
    if (before >= LOCAL_STEP && !(*contraction < TRUSTED_CONTRACTION && after < SETTLED_STEP))
        return TBVP_OK;
    TBVP_TRY(tbvp_tolerance_update(&newton->tolerance, newton->scheme.scaling.iterate));
    const double excess =
        tbvp_step_excess(&newton->scheme.scaling, &newton->tolerance, newton->next_step);
    if (before < LOCAL_STEP)
        *outcome = judge_locally(newton, effort, excess, contraction);
    else if (within_tolerance(newton, effort, excess))
        *outcome = CONVERGED;
    return TBVP_OK;
}

/* After a full step: goes on with the same factors for as long as that pays. */
static tbvp_status reuse_factors(tbvp_newton *newton, tbvp_effort effort, verdict *outcome,
                                 double *contraction) {
    tbvp_iterate *iterate = newton->scheme.scaling.iterate;
    for (int reuse = 0;; reuse++) {
        const double good = newton->scheme.condensation.panel.large ? TRUSTED_CONTRACTION
                            : reuse < FEW_REUSES ? GOOD_CONTRACTION
                                                 : GOOD_CONTRACTION * GOOD_CONTRACTION;
        TBVP_TRY(judge(newton, effort, outcome, contraction));
        if (*outcome != GO_ON || !(*contraction < good) || reuse == MAX_REUSES)
            return TBVP_OK;
        double *const spent = newton->step;
        newton->step = newton->next_step;
        newton->next_step = spent;
        TBVP_TRY(tbvp_origin_save(&newton->origin, iterate));
        const tbvp_status status = try_step(newton, effort, 1);
        if (status > 0) {
            tbvp_origin_restore(&newton->origin, iterate);
            return tbvp_iterate_evaluate(iterate);
        }
        TBVP_TRY(status);
    }
}

/* At a root of multiplicity m, steps shrink by 1 - 1/m while the old factors promise its m-th
 * power, from 1/4 to 1/e. With a merely inexact Jacobian the two agree. */
static bool nears_multiple_root(double last_size, double contraction, double size) {
    return size < SETTLED_STEP && contraction > 0.2 && contraction < 0.4 &&
           size > 1.5 * contraction * last_size && size < last_size;
}

/* After a full step. If next_step is a share k of it, the equations along it are 1 - t + k t^2, as
 * near a double root, where k is 1/4 and Newton's steps only halve. Goes on to that model's root.
 */
static tbvp_status extrapolate(tbvp_newton *newton, tbvp_effort effort, double k, bool *done) {
    tbvp_iterate *iterate = newton->scheme.scaling.iterate;
    const double size = norm(newton, newton->reach, newton->step);
    *done = false;
    if (!(fabs(k - 0.25) < NEAR_QUARTER && size < MODEL_STEP && size > LOCAL_STEP) ||
        !(tbvp_step_norm(&newton->scheme.scaling, newton->reach, newton->next_step, k,
                         newton->step) < PARALLEL * size))
        return TBVP_OK;
    const double t = 2 / (1 + sqrt(larger(1 - 4 * k, SHORT_OF_ROOT * SHORT_OF_ROOT)));
    TBVP_TRY(tbvp_origin_save(&newton->origin, iterate));
    *done =
        tbvp_step_take(&newton->scheme.scaling, newton->next_step, (t - 1) / k, effort.keep_order);
    const tbvp_status status = *done ? tbvp_iterate_evaluate(iterate) : TBVP_DIVERGED;
    if (status <= TBVP_OK)
        return status;
    *done = false;
    tbvp_origin_restore(&newton->origin, iterate);
    return tbvp_iterate_evaluate(iterate);
}

tbvp_status tbvp_newton_solve(tbvp_newton *newton, tbvp_effort effort) {
    tbvp_iterate *iterate = newton->scheme.scaling.iterate;
    TBVP_RESERVE(iterate->pool, newton->next_step, tbvp_step_size(iterate));
    double damping = 1, last_size = 0, contraction = 0;
    int slow_steps = 0;
    bool leapt = false;
    for (newton->jacobians = 1; newton->jacobians <= effort.max_jacobians; newton->jacobians++) {
        TBVP_TRY(tbvp_newton_direction(newton, newton->jacobians > 1));
        const double size = norm(newton, newton->reach, newton->step);
        if (!isfinite(size))
            return TBVP_DIVERGED;
        /* A leap that brought the root this much closer stands for the halvings that it spared. */
        if (leapt && size < SETTLED_STEP)
            slow_steps += SLOW_STEPS / 2;
        else
            slow_steps = nears_multiple_root(last_size, contraction, size) ? slow_steps + 1 : 0;
        leapt = false;
        newton->multiple_root |= slow_steps >= SLOW_STEPS && newton->tolerance.rough == 0;
        last_size = size;
        contraction = 0;
        bool full = false;
        TBVP_TRY(tbvp_origin_save(&newton->origin, iterate));
        TBVP_TRY(damped_step(newton, effort, size, &damping, &full));
        if (!full)
            continue;
        verdict outcome = GO_ON;
        TBVP_TRY(reuse_factors(newton, effort, &outcome, &contraction));
        if (outcome != GO_ON)
            return outcome == CONVERGED ? take_last_step(newton, effort) : TBVP_OK;
        TBVP_TRY(extrapolate(newton, effort, contraction, &leapt));
    }
    return TBVP_DIVERGED;
}
