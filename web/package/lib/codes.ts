// The texts that QR codes and links carry. docs/reference/rally-protocol.md gives their formats.
import { type TicketTerms, call } from "./prover.js";
import type { Domain, Position } from "./types.js";

/** What a guide vouches for. It holds a position, so never send or store it. */
export interface Voucher extends Position {
  drop: number;
  fix_time: number;
  blind: string;
  signature: string;
}

export type Code =
  | { kind: "ticket"; ticket: string }
  | { kind: "voucher"; voucher: Voucher }
  | { kind: "visitor"; drop: number; claimant: string }
  | { kind: "card"; secret: string };

export interface TicketInfo {
  domain: Domain;
  terms: TicketTerms;
}

const TICKET = /(?:^|#ticket=)(gct\d+_[\w-]{1,4096})$/;
const VOUCHER = /#guide=1,(\d{1,15}),(-?[\d.]{1,12}),(-?[\d.]{1,12}),(\d{1,15}),(\d{1,78}),(0x[0-9a-f]{130})$/;
const VISITOR = /^gcv1:(\d{1,15}):(0x[0-9a-f]{40})$/i;
const CARD = /(?:^|#card=1,)((?:0x[0-9a-f]{64},?){1,8})$/i;

/** What a scanned text or a link holds, if it is one of geoclaim's. */
export function findCode(scanned: string): Code | null {
  const text = scanned.trim();
  const [ticket, voucher, visitor, card] = [TICKET, VOUCHER, VISITOR, CARD].map((pattern) => pattern.exec(text));
  if (ticket) return { kind: "ticket", ticket: ticket[1] };
  if (visitor) return { kind: "visitor", drop: Number(visitor[1]), claimant: visitor[2] };
  if (card) return { kind: "card", secret: card[1] };
  if (!voucher) return null;
  const [drop, lat, lon, fix_time] = voucher.slice(1, 5).map(Number);
  return { kind: "voucher", voucher: { drop, lat, lon, fix_time, blind: voucher[5], signature: voucher[6] } };
}

/** A ticket's registry, drops and times. Reading it does not spend it. */
export const readTicket = (text: string): Promise<TicketInfo> => call("read_ticket", { text });

/** What a visitor shows a guide. */
export const visitorCode = (drop: number, claimant: string): string => `gcv1:${drop}:${claimant}`;

/** The guide's answer, as a link to the card page under `base`. A browser sends no fragment to a server. */
export const voucherLink = (base: string | URL, { drop, lat, lon, fix_time, blind, signature }: Voucher): string =>
  new URL(`card#guide=${[1, drop, lat, lon, fix_time, blind, signature].join()}`, base).href;

/** A link that opens a card on another device. Whoever has it has the card. */
export const cardLink = (base: string | URL, secret: string): string => new URL(`card#card=1,${secret}`, base).href;
