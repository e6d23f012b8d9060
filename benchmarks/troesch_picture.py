"""Draw docs/troesch.png: Troesch's problem at λ = 500, solved from a straight line."""

from pathlib import Path

from matplotlib.figure import Figure

import tbvp

TARGET = Path(__file__).parent.parent / "docs" / "troesch.png"


def main() -> None:
    result = tbvp.solve_bvp(**tbvp.problems.troesch(500).arguments(), tol=1e-10, atol=1e-300)
    if not result.success:
        raise SystemExit(result.message)

    figure = Figure(figsize=(8, 2.8), layout="constrained")
    whole, layer = figure.subplots(1, 2, sharey=True, width_ratios=(2, 3))
    result.plot(whole, components=0, label="u")
    whole.set(title="u″ = 500 sinh(500 u)", ylabel="u")
    whole.get_legend().remove()
    result.plot(layer, components=0, against="right", label="u")
    layer.set(title="The same solution, inside its layer", xlabel="1 − x", ylabel="")
    layer.set_xticks([10.0**-decade for decade in range(0, 101, 20)])
    layer.invert_xaxis()
    layer.legend(loc="upper left", fontsize="x-small")
    figure.savefig(TARGET, dpi=100, metadata={"Software": None})


if __name__ == "__main__":
    main()
