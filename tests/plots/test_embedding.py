import io
from functools import partial

import pytest
from reviewed import sound_fit

import bayes_sr as sr
from bayes_sr.present.plots import embedding


@pytest.mark.parametrize("plot", ["curve", "kobe", "joint_posterior"])
def test_a_figure_drawn_in_one_pass_is_the_one_that_matplotlib_saves(plot):
    draw = partial(getattr(sr.plots, plot), sound_fit())
    ours, figure = embedding.embed(draw, 3.5), embedding._figure(draw, 3.5, embedding.WIDTH, False)
    with embedding._styled():
        figure.savefig(svg := io.BytesIO(), format="svg", metadata={"Date": None, "Creator": None})
        figure.savefig(png := io.BytesIO(), format="png", dpi=embedding.PRINT_DPI)
    assert ours.svg == svg.getvalue()
    assert ours.png == png.getvalue()
