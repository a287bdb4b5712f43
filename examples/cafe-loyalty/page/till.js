// Stands in for a café's till. The staff's key is in the link, after the #.
const select = /** @type {HTMLSelectElement} */ (document.querySelector("select"));
const element = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));

for (const name of await (await fetch("api/cafes")).json()) select.add(new Option(name));

element("sale").onsubmit = async (event) => {
  event.preventDefault();
  const request = { method: "POST", headers: { authorization: `Bearer ${location.hash.slice(1)}` } };
  const response = await fetch(`api/cafes/${select.selectedIndex + 1}/receipts`, request).catch(() => null);
  element("code").textContent = response?.ok ? (await response.json()).code : "";
  element("error").textContent = response?.ok ? "" : "There is no code. Open the link that `npm start` printed.";
};
