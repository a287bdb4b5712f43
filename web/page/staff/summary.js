// The type of the console's one answer. rally/src/serve/routes/staff/summary.rs describes its fields.

/**
 * @typedef {object} StopRow
 * @property {number} drop
 * @property {string} name Untrusted text.
 * @property {import("geoclaim").Stop["presence"]} presence
 * @property {number} lat
 * @property {number} lon
 * @property {string} [area]
 * @property {number} stamps
 * @property {number | null} cap
 * @property {boolean} paused
 * @property {"not_open_yet" | "open" | "closed"} hours
 * @property {number} budget_percent
 */
/**
 * @typedef {object} Money
 * @property {string} wallet
 * @property {number} spent_gas
 * @property {number} planned_gas
 * @property {string} spent
 * @property {string | null} planned
 * @property {string | null} balance
 * @property {number | null} stamps_left
 * @property {number | null} seconds_left
 */
/**
 * @typedef {object} Finisher
 * @property {number} number
 * @property {number} finished_at
 * @property {number} stamps
 * @property {boolean} minted
 * @property {number | null} redeemed_at
 */
/**
 * @typedef {object} Summary
 * @property {number} now
 * @property {string | null} url
 * @property {number} visitors
 * @property {{ level: string, text: string }[]} health
 * @property {StopRow[]} stops
 * @property {Pick<StopRow, "drop" | "name" | "stamps">[]} removed
 * @property {[start: number, stamps: number][]} timeline
 * @property {number} queue
 * @property {number} finishers
 * @property {number} redeemed
 * @property {number} unminted
 * @property {Finisher[]} recent
 * @property {Money} money
 * @property {import("./session.js").Device[]} devices
 */
export {};
