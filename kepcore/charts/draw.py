"""The picture of the tickets."""

from kepcore.present.tickets import tickets_figure as tickets_figure
