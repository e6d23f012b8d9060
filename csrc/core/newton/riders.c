#include "newton/riders.h"

#include "base/common.h"

/* Below this, exp(m) and 1 + m are too alike to matter. */
#define LEAST_MOVE 0.01
/* The step is subtracted and added again, which must leave digits of a stretch that shrinks. */
#define MOST_SHRINKING 20
/* A stretch that rises this far above its junction has a size of its own. */
#define MOST_HEIGHT 2

/* One coordinate near one wall. */
typedef struct {
    const tbvp_scaling *scaling;
    const tbvp_curve *curve;
    const double *step;
    int coordinate;
    double wall[2];
} rider;

static double value_at(const rider *r, size_t point) {
    if (r->coordinate == 0)
        return tbvp_distance_from(r->wall, r->curve->x[point], r->curve->x_low[point]);
    return r->curve->y[point * r->curve->n + r->coordinate - 1];
}

static double change_at(const rider *r, size_t point) {
    const tbvp_curve *curve = r->curve;
    const size_t gaps = curve->stages - 1, owner = (point - (point > 0)) / gaps;
    const int fixed = tbvp_fixed_coordinate(curve, owner, point);
    if (fixed == r->coordinate)
        return 0;
    const tbvp_piece piece = tbvp_curve_piece(curve, owner);
    return r->step[point * curve->n + tbvp_coordinate_slot(fixed, r->coordinate)] *
           tbvp_piece_stretch(&piece, (int)(point - piece.first),
                              tbvp_interval_scale(r->scaling, owner), r->coordinate);
}

static void set_value(const rider *r, size_t point, double value) {
    const tbvp_curve *curve = r->curve;
    if (r->coordinate > 0) {
        curve->y[point * curve->n + r->coordinate - 1] = value;
        return;
    }
    curve->x[point] = r->wall[0];
    curve->x_low[point] = r->wall[1];
    tbvp_advance(curve->x + point, curve->x_low + point, value);
}

/* The coordinate's map on an interval, or TBVP_MAPS where it is the axis or has another centre. */
static tbvp_map map_on(const rider *r, size_t interval) {
    if (r->curve->axis[interval] == r->coordinate)
        return TBVP_MAPS;
    if (r->coordinate > 0)
        return r->curve->map[interval * r->curve->n + r->coordinate - 1];
    const double *centre = tbvp_curve_centre(r->curve, interval);
    return !centre ? TBVP_PLAIN : centre[0] == r->wall[0] ? TBVP_LOG : TBVP_MAPS;
}

static void ride(const rider *r, double damping, bool right) {
    const size_t gaps = r->curve->stages - 1, last = r->curve->intervals - 1;
    size_t plain = 0, i = right ? last : 0;
    while (plain < last && map_on(r, i) == TBVP_PLAIN)
        i = right ? last - ++plain : ++plain;
    if (plain == 0 || map_on(r, i) != TBVP_LOG)
        return;
    /* The points that the plain intervals own; on the left the junction is one of them. */
    const size_t junction = (i + right) * gaps, first = right ? junction + 1 : 0;
    const size_t end = right ? tbvp_curve_points(r->curve) : junction + 1;
    const double height = value_at(r, junction), move = damping * change_at(r, junction) / height;
    bool rides = fabs(move) > LEAST_MOVE && move > -MOST_SHRINKING;
    for (size_t point = first; point < end && rides; point++)
        rides = fabs(value_at(r, point)) <= MOST_HEIGHT * fabs(height);
    for (size_t point = first; point < end && rides; point++) {
        const double change = damping * change_at(r, point);
        set_value(r, point, (value_at(r, point) * (1 - move) + change) * exp(move) - change);
    }
}

void tbvp_riders_move(const tbvp_scaling *scaling, const double *step, double damping) {
    const tbvp_curve *curve = &scaling->iterate->curve;
    if (!memchr(curve->map, TBVP_LOG, curve->intervals * curve->n))
        return;
    for (int side = 0; side < 2; side++) {
        const size_t end = side ? tbvp_curve_points(curve) - 1 : 0;
        rider r = {scaling, curve, step, 0, {curve->x[end], curve->x_low[end]}};
        for (; r.coordinate <= curve->n; r.coordinate++)
            ride(&r, damping, side);
    }
}
