/* A guess at the solution further along a homotopy. */
#ifndef TBVP_PREDICTOR_H
#define TBVP_PREDICTOR_H

#include "cold_start/layers.h"

typedef struct {
    tbvp_state anchor;  /* a solution, with x as the axis */
    tbvp_state tangent; /* on the same mesh: the rates of y and p in their place */
    tbvp_layers layers;
    bool *gentle; /* [n]: the component is extrapolated linearly */
} tbvp_predictor;

/* With the tangent and the layers set, makes the iterate the anchor. */
tbvp_status tbvp_predictor_finish(tbvp_predictor *predictor, const tbvp_iterate *iterate);

/* Sets the iterate to the anchor moved on by `step`. It agrees with the tangent to first order,
 * and stays right for long steps where the solution changes by similarity. */
tbvp_status tbvp_predict(const tbvp_predictor *predictor, double step, tbvp_iterate *iterate);

#endif
