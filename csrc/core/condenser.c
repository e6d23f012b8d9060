#include "condenser.h"

tbvp_status tbvp_condenser_begin(tbvp_condenser *condenser, tbvp_pool *pool, int stages, int n,
                                 int np, size_t intervals) {
    const tbvp_panel panel = tbvp_panel_shape((stages - 1) * n, stages * n + np, (stages - 2) * n);
    condenser->panel = panel;
    condenser->sparse = panel.large && panel.pivots > 0;
    const size_t values = condenser->sparse ? tbvp_front_values(&panel) : tbvp_panel_size(&panel);
    const size_t indices = condenser->sparse ? tbvp_front_indices(&panel) : (size_t)panel.rows;
    condenser->value_stride = panel.pivots > 0 ? values : 0;
    condenser->index_stride = panel.pivots > 0 ? indices : 0;
    TBVP_RESERVE(pool, condenser->values, (intervals - 1) * condenser->value_stride + values);
    TBVP_RESERVE(pool, condenser->indices, (intervals - 1) * condenser->index_stride + indices);
    TBVP_TRY(tbvp_pool_status(pool));
    return condenser->sparse ? tbvp_front_begin(&condenser->front, pool, panel, n) : TBVP_OK;
}
