"""Room for a legend and labels around a user's own axes, whose figure may be small and may not lay itself out."""

from collections.abc import Callable

from matplotlib.axes import Axes
from matplotlib.layout_engine import ConstrainedLayoutEngine, TightLayoutEngine
from matplotlib.legend import Legend
from matplotlib.transforms import ScaledTranslation

SIZES = (8, 7, 6)  # In points. The first is used at which the legend takes no more than SHARE of the axes' height.
SHARE = 0.4
PAD = 0.04  # In inches.


def legend_under(axes: Axes, make: Callable[..., Legend]) -> None:
    """Make the legend with `make(letters a line, **keywords)`, in as many columns as fit, and clear a place for it."""
    figure, frame = axes.figure.figure, axes.get_window_extent().frozen()
    labels = axes.xaxis.get_tightbbox() or frame
    drop = ScaledTranslation(0, (labels.y0 - frame.y0) / figure.dpi - PAD, figure.dpi_scale_trans)
    place = {"bbox_to_anchor": (0.5, 0), "bbox_transform": axes.transAxes + drop, "borderaxespad": 0, "borderpad": 0}
    for size in SIZES:
        letters = max(12, int((72 * frame.width / figure.dpi / size - 4) / 0.55))
        look = {**place, "fontsize": size, "labelspacing": 0.2, "markerscale": 0.8}
        column = make(letters, **look).get_window_extent().width + size * figure.dpi / 72
        height = make(letters, ncols=max(1, int(frame.width / column)), **look).get_window_extent().height
        if height <= SHARE * frame.height:
            break
    if height > (1 - SHARE) * frame.height:  # The data would be left a sliver. A paper fixes only the width.
        figure.set_figheight(figure.get_figheight() * height / ((1 - SHARE) * frame.height))
    label = axes.yaxis.label
    if (excess := label.get_window_extent().height / (axes.bbox.height - height)) > 1:
        label.set_fontsize(max(SIZES[1], float(label.get_fontsize()) / excess))
    make_room(axes)


def make_room(axes: Axes) -> None:
    """Pull in the axes until their labels and legend are inside the figure, and clear of its other axes."""
    engine = axes.figure.figure.get_layout_engine()
    if isinstance(engine, ConstrainedLayoutEngine | TightLayoutEngine) and axes.get_subplotspec():
        return  # The figure does that itself.
    parent, frame = axes.figure, axes.get_window_extent().frozen()
    room = parent.bbox.frozen()
    for other in parent.axes:
        theirs, taken = other.get_window_extent(), other.get_tightbbox() or other.bbox
        if theirs.x0 < frame.x1 and frame.x0 < theirs.x1:  # In the same column.
            room.y0 = max(room.y0, taken.y1) if theirs.y1 <= frame.y0 else room.y0
            room.y1 = min(room.y1, taken.y0) if theirs.y0 >= frame.y1 else room.y1
        elif theirs.y0 < frame.y1 and frame.y0 < theirs.y1 and theirs.x1 <= frame.x0:
            room.x0 = max(room.x0, taken.x1)
    room, needed = room.padded(-PAD * parent.dpi), axes.get_tightbbox() or frame
    frame.p0 = frame.p0 + (room.p0 - needed.p0).clip(min=0)
    frame.p1 = frame.p1 - (needed.p1 - room.p1).clip(min=0)
    if min(frame.size) > 0:
        axes.set_position(frame.transformed(parent.transSubfigure.inverted()))
        axes.set_in_layout(True)  # So that a later `tight_layout` still moves them.
