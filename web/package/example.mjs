// Stamps every open stop of a rally: node example.mjs http://127.0.0.1:8080
import { connect } from "geoclaim";

const relayer = await connect(process.argv[2]);
const rally = await relayer.rally();
const card = await relayer.card();

for (const { drop, presence } of rally?.stops ?? []) {
  // In a page, the position comes from navigator.geolocation. It goes into the proof, and nowhere else.
  if (presence === "open") await card.stamp({ drop: drop.drop, position: { lat: drop.lat, lon: drop.lon } });
}

// The secret is all that another device needs.
const restored = await relayer.card(card.secret);
for (const { drop, address, stage } of await restored.stamps()) console.log(`Stop ${drop}: ${stage}, as ${address}`);
