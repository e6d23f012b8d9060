#include "linalg/condensation.h"

tbvp_status tbvp_condensation_begin(tbvp_condensation *condensation, tbvp_pool *pool, int stages,
                                    int n, int np, size_t intervals) {
    const tbvp_dense_lu panel =
        tbvp_dense_shape((stages - 1) * n, stages * n + np, (stages - 2) * n);
    condensation->panel = panel;
    condensation->sparse = panel.large && panel.pivots > 0;
    const size_t values =
        condensation->sparse ? tbvp_sparse_values(&panel) : tbvp_dense_size(&panel);
    const size_t indices = condensation->sparse ? tbvp_sparse_indices(&panel) : (size_t)panel.rows;
    condensation->value_stride = panel.pivots > 0 ? values : 0;
    condensation->index_stride = panel.pivots > 0 ? indices : 0;
    TBVP_RESERVE(pool, condensation->values, (intervals - 1) * condensation->value_stride + values);
    TBVP_RESERVE(pool, condensation->indices,
                 (intervals - 1) * condensation->index_stride + indices);
    TBVP_TRY(tbvp_pool_status(pool));
    return condensation->sparse ? tbvp_sparse_begin(&condensation->sparse_lu, pool, panel, n)
                                : TBVP_OK;
}
