"use client";
import { useEffect } from "react";
import { claim } from "../src/claim.js";

export default function Page() {
  useEffect(() => void Object.assign(globalThis, { claim }));
  return null;
}
