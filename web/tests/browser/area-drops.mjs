// Drops that are areas, on the claim page.
import assert from "node:assert/strict";
import { finish, scenario } from "./phone.mjs";
import { isClaim } from "./proxy.mjs";
import { island, park } from "./shapes.mjs";
import { TICKETED, coordinates, geoclaim, hasClaimed, metresFrom, newSite, place, ticketFor, until } from "./venue.mjs";

/** @import { Phone } from "./phone.mjs" */

/** @type {(file: string, name: string, ...flags: string[]) => Promise<{ drop: number, area: string }>} */
const placeArea = (file, name, ...flags) => geoclaim("drop", "create", "--area", file, "--name", name, ...flags);

/** The requests that concern areas, in order. @type {(phone: Phone) => string[]} */
const areaRequests = ({ proxy }) =>
  proxy.sent.map(({ path }) => path.split("?")[0]).filter((path) => /^\/v1\/(areas\/|keys\/area)/.test(path));

/** Whether the map fills the claimant's position with an area. @type {(phone: Phone) => Promise<boolean>} */
const isOnArea = ({ page }) => page.evaluate(() => {
  const { x, y, width, height } = /** @type {SVGPathElement} */ (document.querySelector("#map .me")).getBBox();
  const shapes = /** @type {NodeListOf<SVGPathElement>} */ (document.querySelectorAll("#map .area"));
  return [...shapes].some((shape) => shape.isPointInFill(new DOMPoint(x + width / 2, y + height / 2)));
});

await scenario("a visitor is led into a park, and one tap claims it beside a circle", async (newPhone) => {
  const site = newSite();
  const { drop: open } = await placeArea(park(site), "Park");
  const { drop: ticketed } = await placeArea(park(site), "Concert", ...TICKETED);
  const fountain = await place(site, "Fountain");
  const phone = await newPhone();
  await phone.arrive(metresFrom(site, 0, -350), await ticketFor(ticketed));
  await phone.sees(/^1(49|50|51)\sm east$/, open);
  await phone.sees(/Too far: walk 1(49|50|51)\sm closer/, open);
  // The outline and the pond, and no edge between triangles.
  const path = String(await phone.page.locator("#map .area").first().getAttribute("d"));
  assert.deepEqual(path.split("M").slice(1).map((ring) => ring.split("L").length), [4, 4]);
  assert(!(await isOnArea(phone)));

  await phone.moveTo(metresFrom(site, 125, 0));
  await phone.sees(/^15\sm north$/, open);
  assert(!(await isOnArea(phone)));
  await phone.moveTo(site);
  await phone.sees("Inside", open);
  assert(await isOnArea(phone));
  await phone.firstClaim("Claim 3 drops");
  for (const drop of [open, ticketed, fountain]) {
    await phone.sees("Confirmed", drop);
    assert(await hasClaimed(drop, phone.claimant()));
  }
  assert.equal(phone.proxy.claims().length, 1);
  assert.equal(areaRequests(phone).length, 2, "the two drops share one download, and the key is the other");

  // A look-up that left out claims on areas would erase them.
  await phone.page.reload();
  await phone.button(/^Account/).click();
  await phone.button(/^Look up/).click();
  await phone.sees("This address holds 3 claims.");
});

await scenario("a page with no area nearby asks for none, even at an area's stand-in circle", async (newPhone) => {
  const { drop } = await placeArea(park(newSite()), "Elsewhere");
  const circle = await place({ latitude: 0.0002, longitude: 0 }, "Buoy");
  const phone = await newPhone();
  await phone.arrive({ latitude: 0, longitude: 0 });
  // Any small number in a request would count as this position.
  phone.places.length = 0;
  await phone.firstClaim("Claim 1 drop");
  await phone.sees("Confirmed", circle);
  assert.equal(await phone.card(drop).count(), 0);
  assert.deepEqual(phone.proxy.sent.filter(({ path }) => /area/.test(path)), []);
});

await scenario("large areas load in one order wherever the phone is, with progress and a limit", async (newPhone) => {
  const site = newSite();
  const [west, east] = [metresFrom(site, 0, -2500), metresFrom(site, 0, 2500)];
  const largest = await placeArea(island(west, 2000, 59_051), "West island");
  const large = await placeArea(island(east, 2000, 30_000), "East island");
  const small = await placeArea(park(site), "Park");
  const paths = [largest, large].map(({ area }) => `/v1/areas/${area}`);

  const [first, second] = [await newPhone(), await newPhone()];
  let release = () => {};
  first.proxy.midway = ({ path }) => (path === paths[0] ? new Promise((done) => (release = () => done(null))) : null);
  await first.arrive(west);
  await first.sees(/Loading its area… (49|50)%/, largest.drop);
  await first.sees("Waiting to load its area…", large.drop);
  await first.button("Stop loading").click();
  await first.sees("Its area is not loaded yet.", largest.drop);
  release();
  first.proxy.midway = () => null;
  first.proxy.sent.length = 0;
  await first.page.reload();

  await second.arrive(site);
  for (const phone of [first, second]) {
    await phone.sees("Too far", large.drop);
    await phone.sees("To save data, 1 area near you did not load.");
    await until("the key is fetched", () => areaRequests(phone).length === 3);
    assert.deepEqual(areaRequests(phone), [...paths, "/v1/keys/area"]);
  }
  await second.page.locator("#go", { hasText: "Load more areas" }).click();
  await second.firstClaim("Claim 1 drop");
  await second.sees("Confirmed", small.drop);

  assert(await isOnArea(first));
  for (const path of await first.page.locator("#map .area").all()) {
    assert(String(await path.getAttribute("d")).split("L").length < 5000, "it draws more than the view can show");
  }
  await first.firstClaim("Claim 1 drop");
  await first.sees("Confirmed", largest.drop);
});

await scenario("a missing or wrong area is not drawn, holds up no circle, and loads once mended", async (newPhone) => {
  const site = newSite();
  const { drop, area } = await placeArea(park(site), "Park");
  const other = await placeArea(park(metresFrom(site, 0, 90_000)), "Far away");
  const fountain = await place(site, "Fountain");
  for (const served of ["1", other.area]) {
    const phone = await newPhone();
    phone.proxy.rewrites = (path) => path.replace(area, served);
    await phone.arrive(site);
    await phone.sees("The map of its area is missing or damaged", drop);
    await phone.firstClaim("Claim 1 drop");
    await phone.sees("Confirmed", fountain);
    assert.equal(await phone.page.locator("#map .area").count(), 0);
    // The browser's cache now holds the wrong file.
    phone.proxy.rewrites = (path) => path;
    await phone.sees("Inside", drop);
  }
});

await scenario("a drop that moves between a circle and an area is followed, and needs a new tap", async (newPhone) => {
  const site = newSite();
  const drop = await place(site, "Wanderer");
  const phone = await newPhone();
  phone.proxy.before = async (sent) => {
    if (!isClaim(sent) || phone.proxy.claims().length > 1) return;
    await geoclaim("drop", "update", drop, "--area", park(site));
  };
  await phone.arrive(site);
  await phone.firstClaim("Claim 1 drop");
  await phone.sees("Inside", drop);
  await phone.sees("Its place has just changed", drop);
  assert.deepEqual([await phone.page.locator("#map .ring").count(), await isOnArea(phone)], [1, true]);
  await phone.button("Claim 1 drop").click();
  await phone.sees("Confirmed", drop);

  const other = await newPhone();
  await other.arrive(site);
  await other.sees("Inside", drop);
  await geoclaim("drop", "update", drop, "--target", coordinates(metresFrom(site, 300, 0)), "--radius", 50);
  await other.page.evaluate(() => dispatchEvent(new Event("online")));
  await other.sees(/^(299|300|301)\sm north$/, drop);
  assert.equal(await other.page.locator("#map .area").count(), 0);
});

await finish();
