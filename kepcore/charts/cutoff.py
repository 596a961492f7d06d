"""A count against the MFI cut-off."""

from collections.abc import Mapping

import plotly.graph_objects as go

from kepcore.present import palette, theme


def cutoff_figure(counts: Mapping[float, int], chosen: float, noun: str) -> go.Figure:
    """The count at each cut-off that was tried, with the chosen one marked."""
    figure = theme.figure(x="MFI cut-off", height=210)
    cutoffs = sorted(counts)
    figure.add_scatter(
        x=cutoffs,
        y=[counts[mfi] for mfi in cutoffs],
        mode="lines+markers+text",
        line_color=palette.NEUTRAL,
        marker={
            "color": [palette.PRIMARY if mfi == chosen else palette.NEUTRAL for mfi in cutoffs],
            "size": [13 if mfi == chosen else 5 for mfi in cutoffs],
            "opacity": 1,
            "line_width": 0,
        },
        text=[f"{counts[mfi]:,}" if mfi == chosen else "" for mfi in cutoffs],
        textposition="bottom right",  # the counts rise, so the line is never there
        cliponaxis=False,
        hovertemplate=f"MFI %{{x:,}}: %{{y:,}} {noun}<extra></extra>",
    )
    figure.update_xaxes(tickformat=",d")
    figure.update_yaxes(range=[0, 1.15 * max(counts.values()) or 1], tickformat=",d", nticks=4)
    return figure.update_layout(margin_t=16)
