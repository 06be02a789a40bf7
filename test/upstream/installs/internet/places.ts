import { LAB } from "../../../lab/state";

/** On the lab's own network, below the range of its DHCP. */
export const ADDRESS = "192.0.2.80";
export const FOLDER = `${LAB}/internet`;
/** The folders that are served, as JSON. The first that has a file wins. */
export const PUBLISHED = `${FOLDER}/published.json`;
export const REQUESTS = `${FOLDER}/requests.log`;
