// How the staff's pages say what went wrong. The relayer's reasons on their routes are written for them.

/** @type {(failure: { message: string }) => string} */
export const explain = ({ message }) => `${message.charAt(0).toUpperCase()}${message.slice(1)}.`;
