import type { ActionOf, Kind, ResultOf, Situation } from "../plan";
import type { Container } from "./container/container";

/** How each of some kinds of action is performed. Whether and when has been decided in plan/. */
export type Performers<Kinds extends Kind> = {
  [K in Kinds]: (container: Container, action: ActionOf<K>, situation: Situation) => Promise<ResultOf<K>>;
};
