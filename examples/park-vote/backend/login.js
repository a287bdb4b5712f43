// A STAND-IN FOR SUPABASE, AUTH0 OR CLERK. It asks for no password, so anyone can sign in as anyone.
// In a real application, delete `login`, and have `signedIn` check your provider's tokens.
import { readFileSync } from "node:fs";
import { Hono } from "hono";
import { SignJWT, jwtVerify } from "jose";

// The relayer checks tokens with the same secret and audience: see [serve.login] in geoclaim.toml.
const secret = Buffer.from(readFileSync(String(process.env.JWT_SECRET_FILE), "utf8").trim());
const audience = "authenticated";

export const login = new Hono().post("/login", async (c) => {
  const body = await c.req.json().catch(() => null);
  const account = String(body?.name ?? "").trim().toLowerCase();
  if (!account || account.length > 40) return c.json({ error: "Give a name of 1 to 40 characters." }, 400);
  const claims = new SignJWT({ sub: account, aud: audience }).setExpirationTime("7d");
  return c.json({ account, token: await claims.setProtectedHeader({ alg: "HS256" }).sign(secret) });
});

/** @type {import("hono").MiddlewareHandler<{ Variables: { account: string } }>} */
export const signedIn = async (c, next) => {
  const token = c.req.header("authorization")?.replace(/^Bearer /, "") ?? "";
  const verified = await jwtVerify(token, secret, { audience, algorithms: ["HS256"] }).catch(() => null);
  if (!verified?.payload.sub) return c.json({ error: "Sign in again." }, 401);
  c.set("account", verified.payload.sub);
  await next();
};
