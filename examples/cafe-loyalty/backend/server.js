// Serves the built pages, and the backend's routes under /api.
import { serve } from "@hono/node-server";
import { serveStatic } from "@hono/node-server/serve-static";
import { Hono } from "hono";
import { bodyLimit } from "hono/body-limit";
import { login } from "./login.js";
import { tills } from "./tills.js";

const { CONTRACT, DROP, ETH_RPC_URL, PORT = "3000", RELAYER_URL, STAFF_KEY } = process.env;
/** All of this is public. If your node's URL holds a key, give the page another URL. */
const config = { node: ETH_RPC_URL, relayer: RELAYER_URL, drop: Number(DROP), contract: CONTRACT };

const app = new Hono().use(bodyLimit({ maxSize: 1024 }));
app.get("/api/config", (c) => c.json(config));
app.route("/api", login);
app.route("/api", tills);
app.use(serveStatic({ root: "dist" }));

serve({ fetch: app.fetch, hostname: "127.0.0.1", port: Number(PORT) }, ({ port }) => {
  console.log(`The customer's card: http://127.0.0.1:${port}/`);
  console.log(`The till:            http://127.0.0.1:${port}/till.html#${STAFF_KEY}`);
}).on("error", (error) => {
  console.error(`The backend cannot listen (${error.message}). Choose another port, as in \`PORT=3001 npm start\`.`);
  process.exit(1);
});
