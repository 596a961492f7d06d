export default function ({ data, parentElement }) {
  const label = parentElement.querySelector("span");
  label.textContent = data.label;
  parentElement.querySelector("button").onclick = () => {
    // navigator.clipboard exists only over HTTPS or on localhost, and so not in a class.
    const fill = (event) => {
      event.clipboardData.setData("text/plain", data.text);
      event.preventDefault();
      event.stopImmediatePropagation();
    };
    window.addEventListener("copy", fill, { capture: true });
    label.textContent = document.execCommand("copy") ? "Copied" : "Could not copy";
    window.removeEventListener("copy", fill, { capture: true });
    setTimeout(() => (label.textContent = data.label), 1500);
  };
}
