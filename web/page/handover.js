// The two codes that pass between a visitor's screen and a guide's. docs/rally-protocol.md gives their formats.

/** @typedef {{ drop: number, claimant: string }} Visitor */
/** @typedef {{ drop: number, lat: number, lon: number, fix_time: number, blind: string, signature: string }} Voucher */

const VOUCHER = /#guide=1,(\d{1,15}),(-?[\d.]{1,12}),(-?[\d.]{1,12}),(\d{1,15}),(\d{1,78}),(0x[0-9a-f]{130})$/;

/** @type {(visitor: Visitor) => string} */
export const visitorText = ({ drop, claimant }) => `gcv1:${drop}:${claimant}`;

/** @type {(text: string) => Visitor | null} */
export function readVisitor(text) {
  const [, drop, claimant] = /^gcv1:(\d{1,15}):(0x[0-9a-f]{40})$/i.exec(text) ?? [];
  return claimant ? { drop: Number(drop), claimant } : null;
}

/** A link to the card. A browser sends no fragment to a server. @type {(voucher: Voucher) => string} */
export function voucherLink({ drop, lat, lon, fix_time, blind, signature }) {
  return new URL(`card#guide=${[1, drop, lat, lon, fix_time, blind, signature].join(",")}`, location.href).href;
}

/** @type {(link: string) => Voucher | null} */
export function readVoucher(link) {
  const parts = VOUCHER.exec(link);
  if (!parts) return null;
  const [drop, lat, lon, fix_time] = parts.slice(1, 5).map(Number);
  return { drop, lat, lon, fix_time, blind: parts[5], signature: parts[6] };
}
