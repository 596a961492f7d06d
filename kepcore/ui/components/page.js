// Runs on every page. It is called again at each rerun.

function setUp() {
  // The tabs of one browser share a session, so each tells the others what it last showed.
  const page = { channel: new BroadcastChannel("kepcore") };
  page.channel.onmessage = (event) => event.data !== page.revision && page.rerun();

  // Streamlit reconnects without a rerun, though the server may have restarted meanwhile.
  const app = document.querySelector(".stApp");
  new MutationObserver(() => app.dataset.testConnectionState === "CONNECTED" && page.rerun())
    .observe(app, { attributeFilter: ["data-test-connection-state"] });

  // Streamlit ignores shortcuts while a text box has the focus, and a clicker has no other keys.
  const leaveBox = (event) => {
    const inTour = event.target.matches?.(".st-key-tour input");
    if (inTour && ["PageUp", "PageDown"].includes(event.key)) {
      event.preventDefault();
      event.stopPropagation();
      event.target.blur();
      const step = event.key === "PageUp" ? "back" : "next";
      document.querySelector(`.st-key-tour-${step} button`).click();
    }
  };
  window.addEventListener("keydown", leaveBox, { capture: true });
  return page;
}

export default function ({ data, setTriggerValue }) {
  const page = (window.kepcorePage ??= setUp());
  page.rerun = () => setTriggerValue("stale", true);
  if (page.revision !== data) page.channel.postMessage((page.revision = data));
}
