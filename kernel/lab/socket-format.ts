// Messages on a kernel's WebSocket. Both formats are a count, that many offsets, and the parts at those offsets,
// except that the older one sends a message without buffers as plain JSON text.
import { type Channel, isJsonObject, type Message } from "../protocol/message.js";

/** The subprotocol of the newer format. */
export const BINARY_PROTOCOL = "v1.kernel.websocket.jupyter.org";

function pack(parts: readonly Uint8Array[], isNewer: boolean): Buffer {
  const [count, word] = isNewer ? [parts.length + 1, 8] : [parts.length, 4];
  const head = Buffer.alloc(word * (count + 1));
  const write = (value: number, k: number): number =>
    isNewer ? head.writeUInt32LE(value, word * k) : head.writeUInt32BE(value, word * k);
  write(count, 0);
  for (let k = 0, offset = head.length; k < count; offset += parts[k++]?.length) write(offset, k + 1);
  return Buffer.concat([head, ...parts]);
}

function unpack(data: Buffer, isNewer: boolean): Buffer[] {
  const read = (k: number): number => (isNewer ? data.readUInt32LE(8 * k) : data.readUInt32BE(4 * k));
  const offsets = Array.from({ length: Math.min(read(0), data.length / 4) }, (_, k) => read(k + 1));
  return offsets.map((offset, k) => data.subarray(offset, offsets[k + 1])).slice(0, isNewer ? -1 : undefined);
}

/** A message for a page that speaks `protocol`. */
export function toSocketData(
  channel: Channel,
  { buffers, ...message }: Message,
  protocol: string,
): string | Buffer {
  const { header, parent_header, metadata, content } = message;
  if (protocol === BINARY_PROTOCOL) {
    return pack(
      [
        Buffer.from(channel),
        ...[header, parent_header, metadata, content].map((part) => Buffer.from(JSON.stringify(part))),
        ...buffers,
      ],
      true,
    );
  }
  const text = JSON.stringify({
    ...message,
    channel,
    msg_id: header.msg_id,
    msg_type: header.msg_type,
    buffers: [],
  });
  return buffers.length === 0 ? text : pack([Buffer.from(text), ...buffers], false);
}

/** The message in data from a page, or nothing if it is malformed. */
export function fromSocketData(
  data: Buffer,
  isBinary: boolean,
  protocol: string,
): { channel: Channel; message: Message } | undefined {
  try {
    const isNewer = protocol === BINARY_PROTOCOL;
    const [first, ...buffers] = isBinary ? unpack(data, isNewer) : [data];
    const named = isNewer
      ? ["header", "parent_header", "metadata", "content"].map((key) => [
          key,
          JSON.parse(String(buffers.shift())),
        ])
      : [];
    const fields = isNewer
      ? { channel: String(first), ...Object.fromEntries(named) }
      : JSON.parse(String(first));
    const { channel = "shell", header, parent_header = {}, metadata = {}, content = {} } = fields;
    const isWhole =
      ["shell", "control", "stdin"].includes(channel) &&
      [header, parent_header, metadata, content].every(isJsonObject);
    return isWhole ? { channel, message: { header, parent_header, metadata, content, buffers } } : undefined;
  } catch {
    return undefined;
  }
}
