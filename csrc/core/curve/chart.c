#include "curve/chart.h"

#include "base/common.h"

/* From the derivatives of f to those of f / f[k], with 1 / f[k] in row k. */
static void swap_jacobian(int n, int columns, int k, const double *f, double *jacobian) {
    double *pivot_row = jacobian + (size_t)k * columns;
    for (int c = 0; c < columns; c++)
        pivot_row[c] /= f[k];
    for (int a = 0; a < n; a++) {
        double *row = jacobian + (size_t)a * columns;
        if (a != k)
            for (int c = 0; c < columns; c++)
                row[c] = row[c] / f[k] - f[a] / f[k] * pivot_row[c];
    }
    for (int c = 0; c < columns; c++)
        pivot_row[c] /= -f[k];
    for (int a = 0; a < n; a++) {
        double *row = jacobian + (size_t)a * columns;
        const double by_x = row[0];
        row[0] = row[k + 1];
        row[k + 1] = by_x;
    }
}

void tbvp_chart_jacobian(int n, int np, tbvp_chart chart, double distance, const double *y,
                         const double *f, const double *scale, double *jacobian) {
    const int columns = 1 + n + np, k = chart.axis - 1;
    const tbvp_map x_map = distance == 0 ? TBVP_PLAIN : TBVP_LOG;
    const double x_stretch = tbvp_map_stretch(x_map, distance, scale[0]);
    for (int c = 0; c <= n; c++) {
        const double stretch = c == 0 ? x_stretch : tbvp_chart_stretch(chart, y, scale, c);
        for (int a = 0; a < n; a++)
            jacobian[(size_t)a * columns + c] *= stretch;
    }
    if (k >= 0)
        swap_jacobian(n, columns, k, f, jacobian);
    const bool log_axis = k < 0 && x_map == TBVP_LOG;
    for (int a = 0; a < n; a++) {
        double *row = jacobian + (size_t)a * columns;
        const tbvp_map map = a == k ? x_map : chart.map[a];
        const double stretch = a == k ? x_stretch : tbvp_chart_stretch(chart, y, scale, a + 1);
        for (int c = 0; c < columns; c++)
            row[c] /= stretch;
        if (map == TBVP_PLAIN && !log_axis)
            continue;
        const double slope = k < 0 ? f[a] : (a == k ? 1 : f[a]) / f[k];
        row[a + 1] += tbvp_map_curvature(map, a == k ? distance : y[a], slope);
        if (!log_axis)
            continue;
        /* Along a logarithm every slope has the distance as a factor, which is its own derivative.
         */
        row[0] += slope / stretch;
        for (int c = 0; c < columns; c++)
            row[c] *= distance;
    }
}

void tbvp_chart_transform(int n, int np, tbvp_chart chart, const double *y, const double *f,
                          const double *df, double *g, double *dg) {
    for (int a = 0; a < n; a++)
        g[a] = tbvp_chart_slope(chart, y, f, a);
    if (!df)
        return;
    /* With these scales the scaled coordinates are the chart's own. */
    double scale[TBVP_MAX_UNKNOWNS + 1];
    scale[0] = 1;
    for (int k = 0; k < n; k++)
        scale[k + 1] = tbvp_map_factor(chart.map[k], 1);
    copy_doubles(dg, df, (size_t)n * (1 + n + np));
    tbvp_chart_jacobian(n, np, chart, 0, y, f, scale, dg);
}
