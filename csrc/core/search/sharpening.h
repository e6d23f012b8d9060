/* A homotopy for a fun that is not smooth: from a blurred fun (blur.h) to the user's, as the
 * lattice shrinks. */
#ifndef TBVP_SHARPENING_H
#define TBVP_SHARPENING_H

#include "drivers/solver_state.h"

/* The stages that the guess should come with: a high order is wasted on a blur's kinks. */
#define TBVP_BLUR_STAGES 4

/* From the guess, loaded. Where Newton's method fails on fun itself however close it starts, the
 * answer is the limit of the blurred solutions, and the equations keep their last blur. The edges
 * of fun's domain are sought only if it is `bounded`. */
tbvp_status tbvp_sharpen(tbvp_solver *solver, bool bounded, tbvp_finding *finding);

#endif
