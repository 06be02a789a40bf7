import { shown, type Entry } from "../entry";
import { error, warning, type Finding } from "../findings";
import type { SettingKey } from "../keys/keys";
import { reaches } from "../keys/network-values";
import { UNKNOWN } from "../unknown";

export type Winners = Partial<Record<SettingKey, Entry>>;

function whyGatewayIsUnused(gateway: Entry, net: Entry): string | undefined {
  if (net.value === "dhcp") return "the address comes from DHCP";
  if (net.value === "none") return "there is no IPv4 address";
  if (net.value === UNKNOWN || gateway.value === UNKNOWN) return undefined;
  if (reaches(String(net.value), String(gateway.value))) return undefined;
  return `${shown(gateway)} is outside the subnet of ${shown(net)}`;
}

/**
 * Checks the settings that depend on each other, and gives the keys that have no use. A key whose value is invalid
 * has an entry without a value, and causes no second message.
 */
export function crossCheck(winners: Winners, findings: Finding[]): SettingKey[] {
  const { net, gateway, ipv6Method, ipv6Static, aptCacher, aptCacherIp, keyctl, unprivileged } = winners;
  const unused: SettingKey[] = [];
  const leaveOut = (key: SettingKey, why: string | undefined): void => {
    if (why === undefined || winners[key]?.value === undefined) return;
    findings.push(warning(`${winners[key].where} is not used: ${why}.`));
    unused.push(key);
  };

  if (gateway?.value && net?.value) leaveOut("gateway", whyGatewayIsUnused(gateway, net));
  if (ipv6Method?.value === "static") {
    if (!ipv6Static) findings.push(error(`${ipv6Method.where} needs the address: set ipv6Static (var_ipv6_static).`));
  } else if (ipv6Method?.value && ipv6Method.value !== UNKNOWN) {
    leaveOut("ipv6Static", "the IPv6 method is not static");
    leaveOut("ipv6Gateway", "the IPv6 method is not static");
  }
  if (aptCacher?.value === true && !aptCacherIp) {
    findings.push(error(`${aptCacher.where} needs the cacher's address: set aptCacherIp (var_apt_cacher_ip).`));
  }
  // Every file that upstream writes says var_keyctl=0, so only a deliberate one is worth a warning.
  const deliberate = keyctl && !keyctl.source.file && !["app", "built-in"].includes(keyctl.source.layer);
  if (deliberate && keyctl.value === false && unprivileged?.value === true) {
    findings.push(warning(`${keyctl.where} has no effect: an unprivileged container always has keyctl.`));
  }
  return unused;
}
