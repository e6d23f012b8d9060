/* Compiled callbacks for the tests. Unless a name says otherwise, the problem is u'' = -k^2 u with
 * u(0) = u(1) = 0 and u'(0) = 1, where k = p[0] is unknown. */
#include <math.h>
#include <time.h>

int fun(double x, double *y, double *p, double *f, void *user_data) {
    f[0] = y[1];
    f[1] = -p[0] * p[0] * y[0];
    return 0;
}

int fun_jac(double x, double *y, double *p, double *dfdy, double *dfdp, void *user_data) {
    if (dfdy[0] != 0 || dfdy[1] != 0 || dfdp[0] != 0 || dfdp[1] != 0)
        return -1;
    dfdy[1] = 1;
    dfdy[2] = -p[0] * p[0];
    dfdp[1] = -2 * p[0] * y[0];
    return 0;
}

int bc(double *ya, double *yb, double *p, double *residual, void *user_data) {
    residual[0] = ya[0];
    residual[1] = yb[0];
    residual[2] = ya[1] - 1;
    return 0;
}

int bc_jac(double *ya, double *yb, double *p, double *dya, double *dyb, double *dp,
           void *user_data) {
    if (dya[0] != 0 || dyb[2] != 0 || dp[2] != 0)
        return -1;
    dya[0] = dyb[2] = dya[5] = 1;
    return 0;
}

int fun_scribbling(double x, double *y, double *p, double *f, void *user_data) {
    fun(x, y, p, f, user_data);
    y[0] = y[1] = p[0] = NAN;
    return 0;
}

int bc_scribbling(double *ya, double *yb, double *p, double *residual, void *user_data) {
    bc(ya, yb, p, residual, user_data);
    ya[0] = yb[1] = p[0] = NAN;
    return 0;
}

int fun_forgetful(double x, double *y, double *p, double *f, void *user_data) {
    f[0] = y[1];
    return 0;
}

/* Returns the int at user_data for x > 0.5. */
int fun_refusing(double x, double *y, double *p, double *f, void *user_data) {
    fun(x, y, p, f, user_data);
    return x > 0.5 ? *(int *)user_data : 0;
}

int fun_slow(double x, double *y, double *p, double *f, void *user_data) {
    nanosleep(&(struct timespec){.tv_nsec = 1000000}, NULL);
    ++*(volatile int *)user_data;
    return fun(x, y, p, f, user_data);
}

/* y' = c y with y(0) = 1, where c is the double at user_data. */
int fun_growth(double x, double *y, double *p, double *f, void *user_data) {
    f[0] = *(double *)user_data * y[0];
    return !p;
}

int fun_jac_growth(double x, double *y, double *p, double *dfdy, double *dfdp, void *user_data) {
    dfdy[0] = *(double *)user_data;
    return !dfdp;
}

int bc_growth(double *ya, double *yb, double *p, double *residual, void *user_data) {
    residual[0] = ya[0] - 1;
    return !p;
}
