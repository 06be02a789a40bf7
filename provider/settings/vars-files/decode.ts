import { isUtf8 } from "node:buffer";

function decodeAs(bytes: Buffer, encoding: string): string {
  // Loaded on demand, as few files need it. Node's own decoder gets Windows-1252 wrong.
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  return (require("iconv-lite") as typeof import("iconv-lite")).decode(bytes, encoding);
}

/** The text of a file as editors save it: UTF-8, UTF-16 or UTF-32, with or without a mark, else Windows-1252. */
export function decodeText(data: Uint8Array): string {
  const bytes = Buffer.from(data.buffer, data.byteOffset, data.byteLength);
  const start = bytes.toString("hex", 0, 4);
  // Without a mark, the first character is taken to be ASCII.
  if (/^(fffe0000|(?!00)..000000)/.test(start)) return decodeAs(bytes, "utf-32le");
  if (/^(0000feff|000000(?!00))/.test(start)) return decodeAs(bytes, "utf-32be");
  if (/^(fffe|(?!00)..00)/.test(start)) return decodeAs(bytes, "utf-16le");
  if (/^(feff|00(?!00))/.test(start)) return decodeAs(bytes, "utf-16be");
  const body = start.startsWith("efbbbf") ? bytes.subarray(3) : bytes;
  return isUtf8(body) ? body.toString("utf8") : decodeAs(body, "windows-1252");
}

export const splitLines = (text: string): string[] => text.split(/\r*\n|\r/);
