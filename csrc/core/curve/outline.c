/* The points between which straight lines follow a curve, for scripts that plot or integrate them.
 */
#include "base/common.h"
#include "curve/evaluate.h"
#include "curve/piece.h"

/* A segment that has to be divided is held to this share of the accuracy, so that its parts pass as
 * they are when they come back as the next first mesh. */
#define MARGIN 0.6
/* A resolved polynomial is straight over this share of the mean gap between its stages. */
#define STRAIGHT 0.25

typedef struct {
    const tbvp_curve *curve;
    const tbvp_outline *wanted;
    double *range, *area; /* [n] */
    double *middle;       /* [n], scratch */
    double *x;            /* of the points added */
    size_t count;
    const tbvp_lobatto *lobatto;
} outliner;

/* A straight line between two points of the curve, with the curve's points that lie strictly
 * between them: from `first` to before `end`. */
typedef struct {
    double a, b;
    const double *ya, *yb;
    size_t first, end;
} segment;

static void measure(const outliner *o) {
    const tbvp_curve *curve = o->curve;
    const size_t n = curve->n, points = tbvp_curve_points(curve);
    for (size_t k = 0; k < n; k++) {
        const double *y = curve->y + k;
        double low = y[0], high = y[0], area = 0;
        for (size_t i = 1; i < points; i++) {
            low = smaller(y[i * n], low);
            high = larger(y[i * n], high);
            area +=
                fabs(curve->x[i] - curve->x[i - 1]) * (fabs(y[i * n]) + fabs(y[(i - 1) * n])) / 2;
        }
        o->range[k] = high - low;
        o->area[k] = area;
    }
}

static bool misses(const outliner *o, const segment *s, bool dividing, double past,
                   const double *y) {
    const double width = s->b - s->a, along = past / width;
    bool missed = false;
    for (int k = 0; k < o->curve->n; k++) {
        /* Beside a spike the range alone would let a long segment outweigh the whole integral. */
        const double size =
            dividing ? MARGIN * smaller(o->area[k] / width, o->range[k]) : o->range[k];
        const double allowed =
            larger(o->wanted->accuracy * size,
                   (dividing ? MARGIN : 1) * (o->wanted->atol[k] + o->wanted->tol * fabs(y[k])));
        missed |= fabs((1 - along) * s->ya[k] + along * s->yb[k] - y[k]) > allowed;
    }
    return missed;
}

static bool strays(const outliner *o, const segment *s, bool dividing) {
    const tbvp_curve *curve = o->curve;
    for (size_t i = s->first; i < s->end; i++)
        if (misses(o, s, dividing, (curve->x[i] - s->a) + curve->x_low[i], curve->y + i * curve->n))
            return true;
    const size_t gaps = curve->stages - 1, interval = (s->first - 1) / gaps;
    const double width = curve->x[(interval + 1) * gaps] - curve->x[interval * gaps];
    const double middle = s->a + (s->b - s->a) / 2;
    if (!(middle > s->a && middle < s->b))
        return false;
    if ((s->b - s->a) * (double)gaps < STRAIGHT * width && !tbvp_curve_centre(curve, interval) &&
        tbvp_chart_is_identity(curve->n, tbvp_curve_chart(curve, interval)))
        return false;
    tbvp_curve_values(curve, o->lobatto, 1, &middle, o->middle);
    return misses(o, s, dividing, middle - s->a, o->middle);
}

/* Sets the segment's points, none of which comes before `first`. */
static void find_points(const tbvp_curve *curve, size_t first, segment *s) {
    const size_t last = tbvp_curve_points(curve) - 1;
    while (first < last && curve->x[first] <= s->a)
        first++;
    for (s->first = s->end = first; s->end < last && curve->x[s->end] < s->b;)
        s->end++;
}

/* The curve's own points are graded as its layers are, so the middle one divides best. `room` holds
 * a point's values for each level still to come. */
static void divide(outliner *o, segment s, double *room, int levels) {
    const size_t inside = s.end - s.first;
    const double x = inside > 2 ? o->curve->x[s.first + inside / 2] : s.a + (s.b - s.a) / 2;
    if (levels == 0 || o->count > o->wanted->most || !(x > s.a && x < s.b))
        return;
    tbvp_curve_values(o->curve, o->lobatto, 1, &x, room);
    segment left = {s.a, x, s.ya, room, 0, 0}, right = {x, s.b, room, s.yb, 0, 0};
    find_points(o->curve, s.first, &left);
    find_points(o->curve, left.end, &right);
    if (strays(o, &left, true))
        divide(o, left, room + o->curve->n, levels - 1);
    if (o->count < o->wanted->most)
        o->x[o->count] = x;
    o->count++;
    if (strays(o, &right, true))
        divide(o, right, room + o->curve->n, levels - 1);
}

size_t tbvp_curve_outline(const tbvp_curve *curve, const tbvp_outline *wanted, size_t count,
                          const double *x, const double *y, double *scratch, double *added) {
    const size_t n = curve->n;
    tbvp_lobatto lobatto;
    tbvp_lobatto_init_points(&lobatto, curve->stages);
    outliner o = {curve, wanted, scratch, scratch + n, scratch + 2 * n, added, 0, &lobatto};
    measure(&o);
    segment s = {.end = 1};
    for (size_t i = 1; i < count && o.count <= wanted->most; i++) {
        s = (segment){x[i - 1], x[i], y + (i - 1) * n, y + i * n, 0, s.end};
        find_points(curve, s.end, &s);
        if (strays(&o, &s, false))
            divide(&o, s, scratch + 3 * n, TBVP_OUTLINE_SCRATCH - 3);
    }
    return o.count;
}
