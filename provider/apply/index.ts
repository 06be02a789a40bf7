export { OVER_SSH, type ClusterAccess, type Inside, type Target } from "./cluster-access";
export { reconcile, type Driver, type Ending } from "./loop";
export { Operation, Session, type Patience, type Reporter } from "./operation";
