// The graph viewer. `vis` is the copy of vis-network that ships with pyvis.

const CROWD = 600; // above this many edges, the plain ones become a faint backdrop
const FEW = 20; // labels
const NARROW = 600; // pixels
const GREY = "139,152,165";
const [INCOMING, OUTGOING] = ["#D55E00", "#1F82C4"];
const colourAt = (node, edge) => (edge.to === node ? INCOMING : OUTGOING);

function draw(root, data, onClick) {
  const box = root.querySelector(".canvas");
  const crowded = data.edges.length > CROWD;
  const backdrop = crowded ? data.edges.filter((edge) => !edge.color) : [];
  const drawn = crowded ? data.edges.filter((edge) => edge.color) : data.edges;
  const links = new Set(drawn.map((edge) => `${edge.from} ${edge.to}`));
  const curve = { enabled: true, type: "curvedCW", roundness: 0.2 };
  const edges = new vis.DataSet(
    drawn.map((edge) => (links.has(`${edge.to} ${edge.from}`) ? { ...edge, smooth: curve } : edge)),
  );
  const network = new vis.Network(box, { nodes: data.nodes, edges }, {
    physics: false,
    layout: { improvedLayout: false },
    interaction: { hover: true, tooltipDelay: 120, dragNodes: !crowded },
    nodes: { borderWidth: 0, borderWidthSelected: 3, scaling: { label: { drawThreshold: 5 } } },
    edges: {
      smooth: false,
      color: { color: `rgba(${GREY},0.7)`, highlight: OUTGOING, hover: OUTGOING, inherit: false },
      arrows: { to: { scaleFactor: 0.6 } },
    },
  });

  if (crowded) {
    const alpha = Math.max(0.03, Math.min(0.3, 300 / backdrop.length));
    let picture; // drawn once, so that panning and pointing stay smooth
    network.on("beforeDrawing", (context) => {
      picture ??= paintBackdrop(data.nodes, backdrop, alpha);
      context.drawImage(picture.canvas, ...picture.place);
    });
    let own = [];
    const focus = (node) => {
      edges.remove(own);
      const touching = backdrop.filter((edge) => edge.from === node || edge.to === node);
      own = edges.add(touching.map((e) => ({ ...e, width: 2, color: colourAt(node, e) })));
    };
    network.on("hoverNode", (event) => focus(event.node));
    network.on("blurNode", () => focus(network.getSelectedNodes()[0]));
    network.on("click", (event) => focus(event.nodes[0]));
  }
  root.querySelector(".hint").hidden = !crowded;
  network.on("click", (event) => event.nodes.length && onClick(event.nodes[0]));

  const few = data.nodes.filter((node) => node.label).length <= FEW;
  const fit = () => {
    if (!data.nodes.length || !box.clientWidth) return; // empty, or in a hidden tab
    const [left, top, width, height] = extent(data.nodes);
    // On a narrow page the picture is smaller, and gives back the height that it does not need.
    const across = box.clientWidth / (width + 130);
    const tall = Math.min(data.height, Math.max(160, across * (height + 90) + 60));
    root.style.height = `${Math.round(box.clientWidth < NARROW ? tall : data.height)}px`;
    const room = [across, (box.clientHeight - 12) / (height + 90)];
    const position = { x: left + width / 2, y: top + height / 2 + 12 };
    const scale = Math.min(...room, 1.3);
    network.moveTo({ position, scale });
    // A few nodes have room for labels that stay legible when the picture shrinks.
    const legible = few ? Math.min(Math.max(17, 11 / scale), 26) : 17;
    network.setOptions({ nodes: { font: { size: crowded ? 25 : legible } } });
  };
  const zoom = (factor) => network.moveTo({ scale: network.getScale() * factor });
  root.querySelector(".in").onclick = () => zoom(1.4);
  root.querySelector(".out").onclick = () => zoom(1 / 1.4);
  root.querySelector(".fit").onclick = fit;
  let frame; // a frame later, because vis moves the view itself after this event
  network.on("resize", () => (frame = requestAnimationFrame(fit)));

  // A canvas does not inherit colours, and no event tells of a change of theme.
  let ink;
  const followTheme = () => {
    const style = getComputedStyle(root);
    if (style.color === ink) return;
    ink = style.color;
    const strokeColor = style.getPropertyValue("--st-background-color");
    const font = { color: ink, face: style.fontFamily, strokeWidth: 6, strokeColor };
    network.setOptions({ nodes: { font }, edges: { font } });
  };
  followTheme();
  fit();
  const timer = setInterval(followTheme, 500);
  return () => {
    clearInterval(timer);
    cancelAnimationFrame(frame);
    network.destroy();
  };
}

function extent(nodes) {
  const [xs, ys] = [nodes.map((node) => node.x), nodes.map((node) => node.y)];
  const [left, top] = [Math.min(...xs), Math.min(...ys)];
  return [left, top, Math.max(...xs) - left + 1, Math.max(...ys) - top + 1];
}

function paintBackdrop(nodes, edges, alpha) {
  const [left, top, width, height] = extent(nodes);
  const scale = 1600 / Math.max(width, height);
  const canvas = document.createElement("canvas");
  [canvas.width, canvas.height] = [Math.ceil(width * scale), Math.ceil(height * scale)];
  const context = canvas.getContext("2d", { willReadFrequently: true });
  context.strokeStyle = `rgba(${GREY},${alpha})`;
  for (const { from, to } of edges) {
    context.beginPath();
    context.moveTo((nodes[from].x - left) * scale, (nodes[from].y - top) * scale);
    context.lineTo((nodes[to].x - left) * scale, (nodes[to].y - top) * scale);
    context.stroke();
  }
  return { canvas, place: [left, top, width, height] };
}

export default function ({ data, parentElement, setTriggerValue }) {
  const root = parentElement.querySelector(".graph");
  root.querySelector(".canvas").setAttribute("aria-label", data.alt);
  // The wheel scrolls the page, unless Ctrl is held or the fingers pinch.
  root.wheel ??= (event) => event.ctrlKey || event.stopPropagation();
  root.addEventListener("wheel", root.wheel, { capture: true });
  // This runs again on every rerun: an unchanged graph keeps its zoom and selection.
  const content = JSON.stringify([data.nodes, data.edges, data.height]);
  root.report = (node) => setTriggerValue("node", node);
  if (root.content !== content) {
    root.erase?.();
    root.content = content;
    root.style.height = `${data.height}px`;
    root.erase = draw(root, data, (node) => root.report(node));
  }
  return () => {
    root.erase?.();
    root.erase = root.content = undefined;
  };
}
