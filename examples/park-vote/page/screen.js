// The screen that stands in the park. The staff's key is in the link, after the #.
const element = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));

for (;;) {
  const request = { method: "POST", headers: { authorization: `Bearer ${location.hash.slice(1)}` } };
  const response = await fetch("api/codes", request).catch(() => null);
  const answer = response?.ok ? await response.json().catch(() => null) : null;
  element("code").textContent = answer?.code ?? "";
  element("error").textContent = answer ? "" : "There is no code. Open the link that `npm start` printed.";
  await new Promise((resolve) => setTimeout(resolve, answer ? 60_000 : 2000));
}
