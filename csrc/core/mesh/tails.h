/* Exponential decays that the tolerance wants followed far below the curve's own size. */
#ifndef TBVP_TAILS_H
#define TBVP_TAILS_H

#include "mesh/mesh.h"

/* A decay by more than this factor is worth a logarithm. */
#define TBVP_LONG_DECAY 1e12

/* Whether an interval lies in one, and has no correct digit yet. */
bool tbvp_tail_is_lost(const tbvp_iterate *iterate, const tbvp_tolerance *tolerance,
                       const tbvp_local_error *local, size_t i);

/* Where such a tail is still noise, clears it and asks for just the spacing that reveals it with
 * these stages. Refining by the error would resolve it to full accuracy, for the next choice of
 * charts to throw nearly all of those nodes away. */
void tbvp_tails_size(tbvp_iterate *iterate, const tbvp_tolerance *tolerance,
                     const tbvp_local_error *local, int stages, tbvp_spacing *spacing);

#endif
