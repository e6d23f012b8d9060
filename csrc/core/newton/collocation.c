#include "newton/collocation.h"

void tbvp_span_classify(const tbvp_curve *curve, tbvp_span *span) {
    const size_t from = span->first - (span->first > 0), end = span->first + span->used;
    bool charted = false, sliding = end == curve->intervals && curve->axis[end - 1] != 0;
    for (size_t i = from; i < end; i++) {
        charted |= tbvp_curve_centre(curve, i) ||
                   !tbvp_chart_is_identity(curve->n, tbvp_curve_chart(curve, i));
        sliding |= i >= span->first && curve->axis[i] != (i > 0 ? curve->axis[i - 1] : 0);
    }
    span->charted = charted;
    span->sliding = sliding;
}

TBVP_SPECIALISED void set_widths(const tbvp_curve *curve, const tbvp_span *span, int s, lanes *h) {
    size_t at[TBVP_LANES];
    tbvp_span_locate(span, s - 1, at);
    *h = lanes_add(
        lanes_sub(lanes_gather(curve->x + s - 1, at), lanes_gather(curve->x, at)),
        lanes_sub(lanes_gather(curve->x_low + s - 1, at), lanes_gather(curve->x_low, at)));
}

TBVP_SPECIALISED void set_plain_slopes(const tbvp_scaling *scaling, const tbvp_span *span, int s,
                                       tbvp_slopes slopes) {
    const tbvp_iterate *iterate = scaling->iterate;
    const tbvp_jacobian *jacobian = &iterate->jacobian;
    const size_t n = iterate->n, np = iterate->np;
    size_t own[TBVP_LANES], before[TBVP_LANES], in_y[TBVP_LANES], in_p[TBVP_LANES];
    tbvp_span_locate(span, n + 1, own);
    tbvp_span_locate(span, (s - 1) * n * n, in_y);
    tbvp_span_locate(span, (s - 1) * n * np, in_p);
    for (int lane = 0; lane < TBVP_LANES; lane++)
        before[lane] = own[lane] > 0 ? own[lane] - (n + 1) : 0;
    lanes h;
    set_widths(&iterate->curve, span, s, &h);
    slopes.start[0] = 0;
    for (size_t r = 0, e = 0; r < n; r++) {
        const lanes size = lanes_gather(scaling->scale + r + 1, own), per_size = lanes_div(h, size);
        span->unit[r] = lanes_div(lanes_all(1), size);
        span->weight[r] = lanes_mul(lanes_gather(scaling->scale + r + 1, before), span->unit[r]);
        slopes.start[r + 1] = jacobian->pattern.start[r + 1];
        for (; e < (size_t)slopes.start[r + 1]; e++) {
            const size_t k = slopes.column[e] = jacobian->pattern.column[e];
            const double *first =
                k < n ? jacobian->by_y + r * n + k : jacobian->by_p + r * np + k - n;
            const size_t *at = k < n ? in_y : in_p, stride = n * (k < n ? n : np);
            const lanes scale = k < n ? lanes_gather(scaling->scale + k + 1, own)
                                      : lanes_all(scaling->p_scale[k - n]);
            for (int j = 0; j < s; j++)
                slopes.value[e * s + j] =
                    lanes_mul(lanes_mul(lanes_gather(first + j * stride, at), scale), per_size);
        }
    }
}

static void set_charted_scales(const tbvp_scaling *scaling, const tbvp_span *span, int lane,
                               const tbvp_piece *piece) {
    const tbvp_curve *curve = &scaling->iterate->curve;
    const size_t interval = tbvp_span_interval(span, lane), owner = interval - (interval > 0);
    const double *scale = tbvp_interval_scale(scaling, interval);
    const tbvp_piece before = tbvp_curve_piece(curve, owner);
    for (int k = 0; k < piece->n; k++) {
        const int coordinate = tbvp_slot_coordinate(before.chart.axis, k);
        LANE(span->unit[k], lane) =
            tbvp_piece_factor(piece, scale, tbvp_slot_coordinate(piece->chart.axis, k));
        LANE(span->weight[k], lane) =
            interval == 0 ? 1
                          : tbvp_piece_stretch(&before, before.stages - 1,
                                               tbvp_interval_scale(scaling, owner), coordinate) /
                                tbvp_piece_stretch(piece, 0, scale, coordinate);
    }
}

/* One lane of value[n][columns][stages]. A node that slides changes h, and drags the stages. */
static void set_charted_lane(const tbvp_scaling *scaling, const tbvp_span *span, int lane,
                             size_t columns, lanes *value, double *jacobian) {
    const tbvp_iterate *iterate = scaling->iterate;
    const size_t n = iterate->n, np = iterate->np, s = iterate->curve.stages;
    const tbvp_piece piece = tbvp_curve_piece(&iterate->curve, tbvp_span_interval(span, lane));
    const double *scale = tbvp_interval_scale(scaling, tbvp_span_interval(span, lane));
    const int axis = piece.chart.axis;
    const double relative_h =
        tbvp_map_unscale(tbvp_piece_map(&piece, axis), scale[axis], 1) / piece.h;
    set_charted_scales(scaling, span, lane, &piece);
    for (size_t j = 0; j < s; j++) {
        tbvp_iterate_derivatives(iterate, piece.first + j, jacobian);
        tbvp_piece_jacobian(&piece, (int)j, iterate->np, iterate->f, scale, jacobian);
        for (size_t r = 0; r < n; r++) {
            const double *from = jacobian + r * (1 + n + np);
            lanes *to = value + r * columns * s + j;
            for (size_t k = 0; k < n + np;
                 k++) /* adding 0 turns -0 into the zero that is skipped */
                LANE(to[k * s], lane) =
                    from[1 + k] * (piece.h * (k < n ? 1 : scaling->p_scale[k - n])) + 0.0;
            if (!span->sliding)
                continue;
            const double slope = tbvp_piece_slope(&piece, iterate->f, (int)j, (int)r);
            const double longer = relative_h * (slope * LANE(span->unit[r], lane));
            const double drag = from[0] * piece.h, share = iterate->lobatto.c[j];
            LANE(to[(n + np) * s], lane) = (1 - share) * drag - longer;
            LANE(to[(n + np + 1) * s], lane) = share * drag + longer;
        }
    }
}

static void set_charted_slopes(const tbvp_scaling *scaling, const tbvp_span *span,
                               tbvp_slopes slopes, double *scratch) {
    const tbvp_iterate *iterate = scaling->iterate;
    const int n = iterate->n, columns = n + iterate->np + (span->sliding ? 2 : 0);
    const size_t s = iterate->curve.stages;
    for (int lane = 0; lane < TBVP_LANES; lane++)
        set_charted_lane(scaling, span, lane, columns, slopes.value, scratch);
    const lanes *entry = slopes.value;
    int kept = slopes.start[0] = 0;
    for (int r = 0; r < n; r++) {
        for (int k = 0; k < columns; k++, entry += s) {
            bool any = false;
            for (size_t j = 0; j < s; j++) {
                any |= lanes_any(entry + j);
                slopes.value[kept * s + j] = entry[j];
            }
            slopes.column[kept] = k;
            kept += any;
        }
        slopes.start[r + 1] = kept;
    }
}

TBVP_VECTORISED void tbvp_collocation_slopes(const tbvp_scaling *scaling, const tbvp_span *span,
                                             tbvp_slopes slopes, double *scratch) {
    if (span->charted)
        set_charted_slopes(scaling, span, slopes, scratch);
    else
        TBVP_WITH_STAGES(scaling->iterate->curve.stages,
                         set_plain_slopes(scaling, span, s, slopes));
}

/* From a slot's offsets [s] and its slopes [s] times h. */
TBVP_SPECIALISED void set_right_side(const tbvp_lobatto *lobatto, int s, const lanes *offset,
                                     const lanes *slope, const lanes *unit, lanes *restrict right) {
    for (int j = 1; j < s; j++) {
        lanes sum = lanes_sub(slope[j], lanes_times(slope[0], lobatto->echo[j]));
        for (int k = 1; k < s; k++)
            sum = lanes_sub(sum, lanes_times(offset[k], lobatto->equation[j][k]));
        right[j] = lanes_mul(sum, *unit);
    }
}

TBVP_SPECIALISED void set_residual(const tbvp_iterate *iterate, const tbvp_span *span, int s,
                                   lanes *right) {
    const tbvp_lobatto *lobatto = tbvp_iterate_tableau(iterate, span->first);
    const size_t n = iterate->n;
    lanes h, offset[TBVP_MAX_STAGES], slope[TBVP_MAX_STAGES];
    if (span->charted) {
        tbvp_piece pieces[TBVP_LANES];
        for (int lane = 0; lane < TBVP_LANES; lane++)
            pieces[lane] = tbvp_curve_piece(&iterate->curve, tbvp_span_interval(span, lane));
        for (size_t r = 0; r < n; r++) {
            for (int lane = 0; lane < TBVP_LANES; lane++) {
                for (int j = 0; j < s; j++) {
                    LANE(offset[j], lane) = j ? tbvp_piece_offset(pieces + lane, (int)r, j) : 0;
                    LANE(slope[j], lane) = tbvp_piece_slope(pieces + lane, iterate->f, j, (int)r);
                }
            }
            set_right_side(lobatto, s, offset, slope, span->unit + r, right + r * s);
        }
        return;
    }
    size_t at[TBVP_LANES];
    tbvp_span_locate(span, (s - 1) * n, at);
    set_widths(&iterate->curve, span, s, &h);
    for (size_t r = 0; r < n; r++) {
        const lanes first = lanes_gather(iterate->curve.y + r, at);
        for (int j = 0; j < s; j++) {
            offset[j] = lanes_sub(lanes_gather(iterate->curve.y + j * n + r, at), first);
            slope[j] = lanes_mul(h, lanes_gather(iterate->f + j * n + r, at));
        }
        set_right_side(lobatto, s, offset, slope, span->unit + r, right + r * s);
    }
}

TBVP_VECTORISED void tbvp_collocation_residual(const tbvp_iterate *iterate, const tbvp_span *span,
                                               lanes *right) {
    TBVP_WITH_STAGES(iterate->curve.stages, set_residual(iterate, span, s, right));
}
