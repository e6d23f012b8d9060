/* How the layers of a solution move along a homotopy.
 *
 * A thin layer changes by similarity: it drifts, narrows, and each component is stretched. Fitting
 * those rates to the tangent lets a predictor carry the layer's nodes with it, where a tangent at
 * fixed x would hold only until the layer had moved by its own width. */
#ifndef TBVP_LAYERS_H
#define TBVP_LAYERS_H

#include "error/local_error.h"

typedef struct {
    double x, x_low;  /* the centre: an end of the curve, or the middle of the core */
    double width;     /* of its narrowest interval */
    double drift;     /* its speed */
    double narrowing; /* the rate at which the logarithm of the width falls */
    /* To the left and the right: how far the layer extends, and how far it may push nodes. */
    double core[2], room[2];
    /* Where its narrowing has faded, if a flank in logarithms says so; otherwise 0. */
    double reach[2];
} tbvp_layer;

typedef struct {
    size_t count;
    tbvp_layer *layer;
    double *growth; /* [count][n]: the rate of each component's logarithm */
} tbvp_layers;

/* The moving layers of an iterate with local errors, with x as the axis, from left to right.
 * `tangent` holds dy / d(step) at its points. */
tbvp_status tbvp_layers_find(tbvp_layers *layers, const tbvp_iterate *iterate,
                             const tbvp_local_error *local, const double *tangent);

static inline double tbvp_layer_offset(const tbvp_layer *layer, double x, double x_low) {
    return (x - layer->x) + (x_low - layer->x_low);
}

/* dy / dx of a component at each stage, from the stage values alone: unlike f, that is sound
 * where the interval is stiff. */
void tbvp_stage_slopes(const tbvp_piece *piece, const tbvp_lobatto *lobatto, int k, double *slopes);

#endif
