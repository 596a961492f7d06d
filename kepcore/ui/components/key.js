// Tells the server this browser's key, which is made on the first visit.

function newKey() {
  const bytes = crypto.getRandomValues(new Uint8Array(32));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

function storedKey() {
  try {
    localStorage.kepcoreKey ??= newKey();
    return localStorage.kepcoreKey;
  } catch {
    return newKey(); // storage is blocked, so the work lasts as long as this page
  }
}

export default function ({ data, setStateValue }) {
  window.kepcoreKey ??= storedKey();
  if (data.wanted) setStateValue("secret", window.kepcoreKey);
}
