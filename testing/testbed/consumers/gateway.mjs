// A trustless gateway for the CAR file CAR, on loopback, which it reads with the IPLD project's own library. It prints
// its URL, and then one line of JSON for each request.
//
// With the file `fault`, it changes a byte of each block of over 100 kB, and gives it the status in that file, if
// any. Its first answer is a 429.
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { CarBlockIterator } from "@ipld/car";

/** @type {Map<string, Uint8Array>} */
const blocks = new Map();
for await (const { cid, bytes } of await CarBlockIterator.fromBytes(readFileSync(String(process.env.CAR)))) {
  blocks.set(`/ipfs/${cid}?format=raw`, bytes);
}

let requests = 0;
const server = createServer(({ url = "", headers }, response) => {
  const block = headers.accept === "application/vnd.ipld.raw" ? blocks.get(url) : undefined;
  console.log(JSON.stringify({ url }));
  if (requests++ === 0) return void response.writeHead(429, { "retry-after": "0" }).end();
  if (!block) return void response.writeHead(404).end();
  const body = Buffer.from(block);
  const faulty = existsSync("fault") && body.length > 100_000;
  if (faulty) body[5000] ^= 1;
  const status = Number(faulty && readFileSync("fault", "utf8")) || 200;
  response.writeHead(status, { "content-type": headers.accept, "retry-after": "0" }).end(body);
});
server.listen(0, "127.0.0.1", () => {
  console.log(`http://127.0.0.1:${/** @type {import("node:net").AddressInfo} */ (server.address()).port}`);
});
process.stdin.on("close", () => process.exit()).resume();
