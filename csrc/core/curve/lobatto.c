#include "curve/lobatto.h"

#include <string.h>

/* For s stages, the zeros of P'_{s-1}(2c - 1) below 1/2. Symmetry gives the other abscissae. */
static const double inner_abscissae[TBVP_MAX_STAGES + 1][TBVP_MAX_STAGES / 2 - 1] = {
    [4] = {0.276393202250021},
    [5] = {0.17267316464601143},
    [6] = {0.11747233803526766, 0.3573842417596775},
    [7] = {0.08488805186071653, 0.2655756032646429},
    [8] = {0.06412992574519669, 0.20414990928342885, 0.3953503910487606},
    [9] = {0.05012100229426992, 0.16140686024463113, 0.3184412680869109},
    [10] = {0.04023304591677059, 0.13061306744724746, 0.26103752509477773, 0.4173605211668065},
    [11] = {0.03299928479597043, 0.10775826316842779, 0.2173823365018975, 0.3521209322065303},
};

void tbvp_lobatto_init_points(tbvp_lobatto *lobatto, int stages) {
    const int s = lobatto->stages = stages;
    lobatto->c[s / 2] = 0.5;
    for (int j = 0; j < s / 2; j++) {
        lobatto->c[j] = j == 0 ? 0 : inner_abscissae[s][j - 1];
        lobatto->c[s - 1 - j] = 1 - lobatto->c[j];
    }
    for (int j = 0; j < s; j++) {
        double product = 1;
        for (int k = 0; k < s; k++)
            product *= k == j ? 1 : lobatto->c[j] - lobatto->c[k];
        lobatto->barycentric[j] = 1 / product;
        lobatto->echo[j] = product * lobatto->barycentric[0];
    }
}

/* The weights that give L' at stage j. */
static void differentiate(const tbvp_lobatto *lobatto, int j, double *row) {
    row[j] = 0;
    for (int k = 0; k < lobatto->stages; k++) {
        if (k == j)
            continue;
        row[k] =
            lobatto->barycentric[k] / (lobatto->barycentric[j] * (lobatto->c[j] - lobatto->c[k]));
        row[j] -= row[k];
    }
}

/* The discrete Legendre transform. Under Lobatto quadrature the top mode has a norm of its own. */
static void set_modes(tbvp_lobatto *lobatto) {
    const int s = lobatto->stages;
    for (int j = 0; j < s; j++) {
        const double x = 2 * lobatto->c[j] - 1;
        double legendre[TBVP_MAX_STAGES] = {1, x};
        for (int d = 2; d < s; d++)
            legendre[d] = ((2 * d - 1) * x * legendre[d - 1] - (d - 1) * legendre[d - 2]) / d;
        const double weight = 1 / (s * (s - 1) * legendre[s - 1] * legendre[s - 1]);
        for (int k = 0; k < TBVP_TOP_MODES && k < s; k++) {
            const int d = s - 1 - k;
            lobatto->mode[k][j] = weight * legendre[d] * (k == 0 ? d : 2 * d + 1);
        }
    }
}

void tbvp_lobatto_init(tbvp_lobatto *lobatto, int stages) {
    memset(lobatto, 0, sizeof *lobatto);
    tbvp_lobatto_init_points(lobatto, stages);
    differentiate(lobatto, 0, lobatto->first_slope);
    for (int j = 1; j < stages; j++) {
        differentiate(lobatto, j, lobatto->equation[j]);
        for (int k = 0; k < stages; k++)
            lobatto->equation[j][k] -= lobatto->echo[j] * lobatto->first_slope[k];
    }
    set_modes(lobatto);
}

void tbvp_lobatto_open(const tbvp_lobatto *closed, bool right, tbvp_lobatto *open) {
    const int last = closed->stages - 1;
    *open = *closed;
    for (int j = right ? last : 1; j <= last; j++) {
        differentiate(closed, right ? 0 : j, open->equation[j]);
        open->echo[j] = right ? -1 : 0;
    }
}
