// The engine of geoclaim's own pages: all the state that they show, kept up to date. It is not part of the package's
// public API.
//
// A page draws itself from these objects in one function, which `keepDrawing` calls after every change. It keeps no
// copy of what they hold.
export { pause } from "../http.js";
export { Accounts } from "./accounts.js";
export type { Account } from "./accounts.js";
export { Areas } from "./areas.js";
export type { AreaState } from "./areas.js";
export { whyUnavailable } from "./availability.js";
export { Claiming } from "./claiming.js";
export type { Obstacle, Progress } from "./claiming.js";
export type { ContentState } from "./contents.js";
export { Holdings, visitOf } from "./holdings.js";
export type { FailedClaim, Holding } from "./holdings.js";
export { Holdup } from "./holdup.js";
export { Locator } from "./locator.js";
export { Nearby } from "./nearby.js";
export { ObservableMap, keepDrawing, observable, onChange, when } from "./observable.js";
export { Poller } from "./poller.js";
export { Problems, asFailure, isOverIn } from "./problems.js";
export { Site } from "./site.js";
export { Stamping } from "./stamping.js";
export { getItem, getJson, isStored, observedStore, setItem, setJson } from "./storage.js";
export { distanceToEdge, isPoor, mayBeInside } from "./survey.js";
export { HeldTicket } from "./ticket.js";
export { Unlocking } from "./unlocking.js";
