// Save a drawn chart as "svg" or "png", on white whatever the page's theme, with its notes below.
function saveImage(chart, format, filename, lines) {
  const axis = { gridcolor: "#e5e7eb", zerolinecolor: "#d1d5db", automargin: true };
  const font = { color: "#1f2937", family: "Arial, Helvetica, sans-serif" };
  const paper = { paper_bgcolor: "white", plot_bgcolor: "white" };
  const layout = { ...chart.layout, ...paper, template: { layout: { font, xaxis: axis, yaxis: axis } } };
  // The margins are those that the chart was drawn with, so that the notes get room of their own.
  const { l, r, t, b } = chart._fullLayout._size;
  const room = 14 * lines.length + 12;
  const width = Math.max(chart.clientWidth, 800);
  const height = chart.clientHeight + room + 16;
  layout.margin = { l: l + 12, r: r + 12, t: t + 16, b: b + room };
  const notes = {
    text: lines.join("<br>"), font: { size: 10, color: "#6b7280" }, align: "left", showarrow: false,
    xref: "paper", x: 0, xanchor: "left", xshift: -l, yref: "paper", y: 0, yanchor: "top", yshift: -b - 4,
  };
  layout.annotations = [...(layout.annotations ?? []), notes];
  const scale = format === "png" ? 3 : 1;
  return window.Plotly.downloadImage({ data: chart.data, layout }, { format, filename, width, height, scale });
}
