// The street map, which is the one thing that a page can fetch from another host.

/** The content security policy in relayer/src/http/page.rs names the same host. */
const TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png";
const CREDIT = '© <a href="https://www.openstreetmap.org/copyright" rel="noreferrer">OpenStreetMap</a> contributors';

/** OpenStreetMap's usage policy asks for a referrer. An origin has no fragment, so no ticket. @returns {L.TileLayer} */
export const streetTiles = () => L.tileLayer(TILES, { attribution: CREDIT, maxZoom: 19, referrerPolicy: "origin" });
