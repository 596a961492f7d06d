export default function ({ data, parentElement }) {
  for (const button of parentElement.querySelectorAll("button")) {
    button.onclick = () => {
      const chart = document.querySelector(`.${CSS.escape(data.container)} .js-plotly-plot`);
      saveImage(chart, button.value, data.name, data.lines);
    };
  }
}
