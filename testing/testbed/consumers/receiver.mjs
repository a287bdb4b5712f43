// A webhook's receiver, on loopback. It prints its URL, and then one line of JSON for each request.
//
// A request that `standardwebhooks` does not verify with SECRET gets a 401. Any other gets what `./answer` holds:
// a status, `hang` for no answer, or nothing for 204.
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { Webhook } from "standardwebhooks";

const webhook = new Webhook(String(process.env.SECRET));

const server = createServer(async (request, response) => {
  const headers = /** @type {Record<string, string>} */ (request.headers);
  const body = await text(request).catch(() => "");
  let answer = (existsSync("answer") && readFileSync("answer", "utf8")) || "204";
  let event = null;
  try {
    event = webhook.verify(body, headers);
  } catch {
    answer = "401";
  }
  console.log(JSON.stringify({ path: request.url, id: headers["webhook-id"], answer, event, at: Date.now() }));
  const extra = answer === "429" ? { "retry-after": "3" } : { location: "/elsewhere" };
  if (answer !== "hang") response.writeHead(Number(answer), extra).end();
});
server.listen(0, "127.0.0.1", () => {
  console.log(`http://127.0.0.1:${/** @type {import("node:net").AddressInfo} */ (server.address()).port}`);
});
process.stdin.on("close", () => process.exit()).resume();
